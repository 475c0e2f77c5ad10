# Rates are in packets per microsecond, latencies in microseconds, sizes in cores, ram in GB.
services:
  - name: web
    arrival_rate: 1.8
    ingress: gateway-1
    max_latency: 40
    max_loss: 0.01
    vnfs:
      - {name: firewall, size: 8, service_rate: 2.4, queue_length: 64, sizes: {ram: 8}}
      - {name: web-firewall, size: 12, service_rate: 1.7, queue_length: 64, sizes: {ram: 24}}
      - {name: cache, size: 10, service_rate: 2.2, queue_length: 64, sizes: {ram: 96}, requires: [ssd]}

  - name: video
    arrival_rate: 2.4
    egress: gateway-2
    max_loss: 0.02
    max_instances: 3  # the transcoder has three licences
    vnfs:
      - {name: cache, size: 12, service_rate: 2.6, queue_length: 128, sizes: {ram: 128}, requires: [ssd]}
      - {name: transcoder, size: 16, service_rate: 2.2, queue_length: 128, sizes: {ram: 32}, requires: [gpu]}
      - {name: traffic-shaper, size: 6, service_rate: 3, queue_length: 128, sizes: {ram: 4}}

  - name: payments
    arrival_rate: 0.5
    ingress: gateway-1
    egress: gateway-1
    max_latency: 35
    min_instances: 2  # with spread, it outlives the failure of any one server
    spread: true
    vnfs:
      - {name: ddos-filter, size: 6, service_rate: 2.5, queue_length: 32, sizes: {ram: 8}}
      - {name: tls-proxy, size: 10, service_rate: 0.6, queue_length: 32, sizes: {ram: 16}, requires: [crypto]}
      - {name: web-firewall, size: 6, service_rate: 0.8, queue_length: 32, sizes: {ram: 12}}

  - name: broadband
    arrival_rate: 2.6
    ingress: gateway-2
    egress: gateway-1
    max_loss: 0.05
    vnfs:
      - {name: network-gateway, size: 12, service_rate: 3.1, queue_length: 128, sizes: {ram: 32}}
      - {name: dpi, size: 16, service_rate: 2.3, queue_length: 128, sizes: {ram: 48}}
      - {name: nat, size: 8, service_rate: 3.4, queue_length: 64, sizes: {ram: 16}}

  - name: mail
    arrival_rate: 0.3
    vnfs:
      - {name: spam-filter, size: 10, service_rate: 0.4, queue_length: 64, sizes: {ram: 24}}
      - {name: virus-scanner, size: 12, service_rate: 0.32, queue_length: 64, sizes: {ram: 16}}

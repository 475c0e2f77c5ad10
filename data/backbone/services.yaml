services:
  - name: video
    sources: {Hamburg: 3 Gbps, Berlin: 5 Gbps, Cologne: 2 Gbps, Munich: 3 Gbps}
    egress: Frankfurt
    packet_size: 1400 B
    max_instances: 4
    vnfs:
      - {name: firewall, size: 8 cores, service_rate: 1.5 Mpps, queue_length: 512}
      - {name: cache, size: 12 cores, service_rate: 16 Gbps, queue_length: 512, traffic_ratio: 0.3, sizes: {ram: 96Gi}}
  - name: vpn
    arrival_rate: 2 Gbps
    ingress: Leipzig
    egress: Munich
    packet_size: 600 B
    max_latency: 6 ms
    max_instances: 2
    vnfs:
      - {name: ipsec, size: 8 cores, service_rate: 600 kpps, queue_length: 256, traffic_ratio: 1.1}
      - {name: monitor, size: 500m, service_rate: 2 Mpps, queue_length: 256}

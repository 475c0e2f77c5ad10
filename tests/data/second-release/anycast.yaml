services:
  - name: mobile
    sources: {north: 3 Gbps, east: 2 Gbps, west: 1 Gbps}
    egress: south
    packet_size: 900 B
    max_latency: 20 ms
    spread: site
    vnfs:
      - {name: gateway, size: 8, service_rate: 7 Gbps, queue_length: 64}
      - {name: compressor, size: 4, service_rate: 8 Gbps, traffic_ratio: 0.6}
  - name: dns
    arrival_rate: 100 kpps
    ingress: west
    packet_size: 120 B
    max_instances: 3
    vnfs:
      - {name: resolver, size: 2, service_rate: 150 kpps}

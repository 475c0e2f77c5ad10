"""One server between two cities, 1 ms and 4 ms away. Every node draws 400 W."""

import igraph

import vnfpp_igraph as vp


def timed_case(max_latency="5 ms", ram="8Gi"):
    graph = igraph.Graph([(0, 1), (0, 2)], edge_attrs={"delay": ["1 ms", "4 ms"]})
    graph.es["bandwidth"] = ["20 Gbps", "10 Gbps"]
    graph.vs["name"], graph.vs["role"] = ["host", "near", "far"], ["server", "switch", "switch"]
    graph.vs["capacity_ram"] = ["16Gi", None, None]
    graph.vs["idle_power"] = graph.vs["active_power"] = "400 W"
    firewall = vp.VNF("fw", 4, "2 Mpps", 200, sizes={"ram": ram})
    sources = {"near": "4 Gbps", "far": "4 Gbps"}
    rules = {"max_latency": max_latency, "max_instances": 1}
    return graph, [vp.Service("web", vnfs=[firewall], sources=sources, **rules)]

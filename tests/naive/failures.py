"""A failure as deletion from the graph, with each part that remains scored by itself."""

import math
from collections import defaultdict
from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace

import vnfpp_igraph as vp

from .model import score


def without(graph, kind, name):
    graph = graph.copy()
    if kind == "link":
        ends = name.split(" - ")
        graph.delete_edges([e for e in graph.es if sorted(graph.vs[e.tuple]["name"]) == ends])
    else:
        graph.delete_vertices(graph.vs.select(**{kind if kind == "zone" else "name": name}))
    return graph


def score_remains(graph, services, placement, route_by, power_model):
    parts = graph.decompose()
    flows, utilisation = defaultdict(list), {}  # a flow is a source, its rate, latency and loss
    whole = {s.name: [_whole_in(part, s, placement) for part in parts] for s in services}
    for number, part in enumerate(parts):
        local, instances = [], []
        for service in services:
            here, total = whole[service.name][number], sum(map(len, whole[service.name]))
            sources = {n: rate for n, rate in service.sources.items() if n in part.vs["name"]}
            if here and (sources or not service.sources):
                rate = None if sources else service.arrival_rate * len(here) / total
                local.append(replace(service, arrival_rate=rate, sources=sources))
                instances += here
        if local:
            scored = score(part, local, vp.Placement(instances), route_by, power_model)
            utilisation |= scored.utilisation
            for service in local:
                for source, rate in service.sources.items() or [(None, service.arrival_rate)]:
                    figures = scored.sources.get((service.name, source))
                    figures = figures or scored.services[service.name]
                    flows[service.name].append((source, rate, *figures))

    latencies, losses, broken, stranded = [], [], [], 0
    for service in services:
        served = flows[service.name]
        delivered = sum(rate * (1 - loss) for _, rate, _, loss in served)
        losses.append(1 - delivered / service.arrival_rate)
        if served:
            latencies.append(fmean([flow[2] for flow in served], [flow[1] for flow in served]))
        limited = [(latencies[-1] if served else math.nan, losses[-1])]
        if service.sources:
            by_source = {flow[0]: flow[2:] for flow in served}
            limited = [by_source.get(source, (math.nan, 1.0)) for source in service.sources]
            stranded += 0 < len(served) < len(service.sources)
        for latency, loss in limited:
            for rule, figure in (("max_latency", latency), ("max_loss", loss)):
                broken += [(rule, service.name)] * (figure > (getattr(service, rule) or math.inf))
    return SimpleNamespace(
        latency=fmean(latencies) if latencies else math.nan,
        loss=fmean(losses),
        down=[service.name for service in services if not flows[service.name]],
        broken=broken,
        utilisation=utilisation,
        stranded=stranded,
        spans_parts=any(sum(map(bool, each)) > 1 for each in whole.values()),
    )


def _whole_in(part, service, placement):
    nodes = {*part.vs["name"], None}
    return [
        instance
        for instance in placement.instances
        if instance.service == service.name
        and nodes >= {*instance.servers, service.ingress, service.egress}
    ]

"""A failure as deletion from the graph, with each part that remains scored by itself."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from statistics import fmean
from types import SimpleNamespace

import vnfpp_igraph as vp

from .model import copies_by_stop, networkx_of, score, sent_to


def without(graph, kind, name):
    graph = graph.copy()
    if kind == "link":
        ends = name.split(" - ")
        graph.delete_edges([e for e in graph.es if sorted(graph.vs[e.tuple]["name"]) == ends])
    else:
        graph.delete_vertices(graph.vs.select(**{kind if kind == "zone" else "name": name}))
    return graph


def score_remains(graph, services, placement, route_by, power_model, ceiling=None):
    """`ceiling` is the `max_load` of every VNF. Pools have 1 without it."""
    parts, copies = graph.decompose(), copies_by_stop(services, placement)
    flows, utilisation = defaultdict(list), {}  # a flow is a source, its rate, latency and loss
    overloaded, protected_ways = {}, set()
    whole = {s.name: [_whole_in(part, s, placement) for part in parts] for s in services}
    for number, part in enumerate(parts):
        local, instances = [], []
        for service in services:
            here = whole[service.name][number]
            sources = {n: rate for n, rate in service.sources.items() if n in part.vs["name"]}
            if here and (sources or not service.sources):
                total = sum(each.weight for some in whole[service.name] for each in some)
                rate = service.arrival_rate * sum(each.weight for each in here) / total
                local.append(
                    replace(service, arrival_rate=None if sources else rate, sources=sources)
                )
                instances += here
        if not local:
            continue
        scored = score(part, local, _with_copies(local, instances, copies), route_by, power_model)
        utilisation |= scored.utilisation
        overloaded |= _overloaded(networkx_of(part, route_by), local, instances, copies, ceiling)
        for service in local:
            for source, rate in service.sources.items() or [(None, service.arrival_rate)]:
                figures = scored.sources.get((service.name, source))
                flows[service.name].append(
                    (source, rate, *(figures or scored.services[service.name]))
                )
        if protected := [service for service in local if service.survive is not False]:
            theirs = [i for i in instances if i.service in {service.name for service in protected}]
            if protected != local:
                scored = score(part, protected, _with_copies(protected, theirs, copies), route_by)
            protected_ways |= {way for way, share in scored.utilisation.items() if share}

    latencies, losses, broken, stranded = [], [], [], 0
    cut_off, harmed = set(), {name for users in overloaded.values() for name in users}
    for service in services:
        served = flows[service.name]
        delivered = sum(rate * (1 - loss) for _, rate, _, loss in served)
        losses.append(1 - delivered / service.arrival_rate)
        if served:
            latencies.append(fmean([flow[2] for flow in served], [flow[1] for flow in served]))
        limited = {service.ingress: (latencies[-1] if served else math.nan, losses[-1])}
        if service.sources:
            by_source = {flow[0]: flow[2:] for flow in served}
            limited = {source: by_source.get(source, (math.nan, 1.0)) for source in service.sources}
            stranded += 0 < len(served) < len(service.sources)
        for entry, (latency, loss) in limited.items():
            rules = [
                rule
                for rule, figure in (("max_latency", latency), ("max_loss", loss))
                if figure > (getattr(service, rule) or math.inf)
            ]
            broken += [(rule, service.name) for rule in rules]
            if not any(_joins(part, entry, service.egress) for part in parts):
                cut_off.add(service.name)
            elif rules or math.isnan(latency):
                harmed.add(service.name)
    return SimpleNamespace(
        latency=fmean(latencies) if latencies else math.nan,
        loss=fmean(losses),
        down=[service.name for service in services if not flows[service.name]],
        broken=broken + [("max_load", owner) for owner, _, _ in overloaded],
        utilisation=utilisation,
        stranded=stranded,
        spans_parts=any(sum(map(bool, each)) > 1 for each in whole.values()),
        cut_off=cut_off,
        harmed=harmed,  # the services with traffic that is not cut off, and is lost or over a limit
        protected_ways=protected_ways,
    )


def _whole_in(part, service, placement):
    nodes = {*part.vs["name"], None}
    return [
        instance
        for instance in placement.instances
        if instance.service == service.name
        and nodes >= {*instance.servers, service.ingress, service.egress}
    ]


def _joins(part, entry, egress):
    return "server" in part.vs["role"] and {entry, egress} <= {*part.vs["name"], None}


def _with_copies(services, instances, copies):
    stops = copies_by_stop(services, vp.Placement(instances))
    return vp.Placement(instances, [vp.PoolCopies(*stop, copies[stop]) for stop in stops])


def _overloaded(network, services, instances, copies, ceiling):
    """The services that send to each kind of copy that is over its ceiling on some server."""
    loads, users = Counter(), defaultdict(set)
    for service in services:
        theirs = [each for each in instances if each.service == service.name]
        chains, weights = [each.servers for each in theirs], [each.weight for each in theirs]
        for chain, sent in zip(chains, sent_to(network, service, chains, weights), strict=True):
            rate = sum(sent.values())
            for vnf, server in zip(service.vnfs, chain, strict=True) if sent else ():
                load, rate = rate / vnf.service_rate, rate * vnf.traffic_ratio
                if vnf.pool:
                    key = None, vnf.pool, server
                    loads[key] += load / copies[vnf.pool, server]
                else:
                    key = service.name, vnf.name, server
                    loads[key] = max(loads[key], load)
                users[key].add(service.name)
    return {
        key: users[key]
        for key, load in loads.items()
        if load > (ceiling or (math.inf if key[0] else 1))
    }

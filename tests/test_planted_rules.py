"""Random rules are fitted around a known placement, so every search must find a feasible one."""

from dataclasses import replace
from random import Random

import pytest

import vnfpp_igraph as vp
from cases import random_chains, random_graph, servers_of
from test_solve import VARIANTS, assert_sound

SEEDS = {"guided": range(54), "paper": range(42)}


def planted_instances(random, service, servers):
    count = service.min_instances
    shuffled = random.sample(servers, len(servers))
    choices = [shuffled[first::count] if service.spread else servers for first in range(count)]
    return [vp.Instance(service.name, random.choices(own, k=len(service.vnfs))) for own in choices]


def planted_case(seed, room, margin):
    """Servers get `room` times what the placement needs, and limits `margin` times its scores."""
    random = Random(seed)
    graph = random_graph(random)
    servers = servers_of(graph)
    services = [
        replace(service, spread=service.spread and service.min_instances <= len(servers))
        for service in random_chains(random, graph, rules=True)
    ]
    instances, held = [], {server: [] for server in servers}
    for service in services:
        for instance in planted_instances(random, service, servers):
            instances.append(instance)
            for vnf, server in zip(service.vnfs, instance.servers, strict=True):
                held[server].append(vnf)
    for name, vnfs in held.items():
        server = graph.vs.find(name)
        server["capacity"] = max(server["capacity"], room * sum(vnf.size for vnf in vnfs))
        memory = room * sum(vnf.sizes.get("ram", 0) for vnf in vnfs)
        server["capacity_ram"] = max(server["capacity_ram"], memory)
        labels = {*server["labels"].split(","), *(label for v in vnfs for label in v.requires)}
        server["labels"] = ",".join(sorted(labels - {""}))
    placement = vp.Placement(instances)
    scores = vp.evaluate(graph, services, placement).services
    services = [
        replace(
            service,
            max_latency=service.max_latency and margin * scores[service.name].latency,
            max_loss=service.max_loss and min(margin * scores[service.name].loss, 1.0),
        )
        for service in services
    ]
    assert vp.evaluate(graph, services, placement).feasible
    return graph, services


def test_the_draws_reach_every_rule():
    services = [service for seed in SEEDS["paper"] for service in planted_case(seed, 2, 2)[1]]
    for rule in ("ingress", "egress", "max_instances", "max_latency", "max_loss"):
        assert sum(getattr(service, rule) is not None for service in services) >= 10
    assert sum(service.spread and service.min_instances > 1 for service in services) >= 3
    assert sum(bool(vnf.sizes and vnf.requires) for s in services for vnf in s.vnfs) >= 10


@pytest.mark.parametrize(("search", "seed"), [(s, seed) for s in SEEDS for seed in SEEDS[s]])
def test_a_placement_is_found_and_the_checker_accepts_all_that_is_returned(search, seed):
    # The paper's search meets rules only by luck, so it gets more to spare.
    graph, services = planted_case(seed, *((1.2, 1.1) if search == "guided" else (2, 2)))
    variants = [variant for variant in VARIANTS if variant["search"] == search]
    options = {"evaluations": 150, "population": 12, "seed": seed, **variants[seed % len(variants)]}
    assert_sound(graph, services, vp.solve(graph, services, workers=1, **options))

import igraph
import numpy as np
import pytest

from vnfpp_igraph.errors import InputError
from vnfpp_igraph.network.generators import fat_tree
from vnfpp_igraph.problem.workload import random_services


def sizes_of(services):
    return [vnf.size for service in services for vnf in service.vnfs]


def ring(capacities):
    graph = igraph.Graph.Ring(len(capacities)).simplify()
    graph.vs["capacity"] = capacities
    return graph


def packs(sizes, free):
    """Try every way of putting the sizes in the servers."""
    return not sizes or any(
        packs(sizes[1:], [*free[:server], room - sizes[0], *free[server + 1 :]])
        for server, room in enumerate(free)
        if room >= sizes[0] and room not in free[:server]
    )


def test_the_draws_follow_the_stated_distributions():
    services = random_services(fat_tree(24), seed=1)
    vnfs = [vnf for service in services for vnf in service.vnfs]
    for values, mean, deviation, least, most in [
        ([len(service.vnfs) for service in services], 4.5, 1.04, 2, 12),
        ([service.arrival_rate for service in services], 10, 3, 0.1, np.inf),
        ([vnf.service_rate for vnf in vnfs], 10, 3, 1, np.inf),
        (sizes_of(services), 40, 10, 1, 100),
    ]:
        assert np.mean(values) == pytest.approx(mean, rel=0.03)
        assert np.std(values) == pytest.approx(deviation, rel=0.07)
        assert least <= min(values) <= max(values) <= most
    assert {vnf.queue_length for vnf in vnfs} == {20}
    assert len({service.name for service in services}) == len(services)


@pytest.mark.parametrize("load", [0.01, 0.2, 0.6, 0.9])
def test_the_last_service_is_the_one_that_reaches_the_load(load):
    services = random_services(fat_tree(8), load, seed=2)
    assert sum(sizes_of(services[:-1])) < load * 12_800 <= sum(sizes_of(services))


def test_sizes_follow_the_median_server():
    services = random_services(ring([8.0] * 99 + [1000.0]), seed=3)
    assert np.mean(sizes_of(services)) == pytest.approx(3.2, rel=0.05)


@pytest.mark.parametrize("load", [0.6, 1.0])
@pytest.mark.parametrize("capacities", [[100], [100, 100], [4, 4, 4], [10, 50, 50, 120]])
def test_the_workload_of_a_tiny_network_packs(capacities, load):
    for seed in range(10):
        services = random_services(ring(capacities), load, seed=seed)
        assert services and min(len(service.vnfs) for service in services) >= 2
        assert packs(sorted(sizes_of(services), reverse=True), capacities)


def test_a_seed_repeats_a_workload():
    first, again, other = (random_services(fat_tree(4), seed=seed) for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize("load", [0, -0.5, 1.5, float("nan"), "0.6"])
def test_a_load_must_be_a_share(load):
    with pytest.raises(InputError, match="load"):
        random_services(fat_tree(4), load)

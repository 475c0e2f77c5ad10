"""The room's counters agree with counting the placed VNFs afresh."""

import numpy as np
from hypothesis import given, settings

import vnfpp_igraph as vp
from cases import randoms
from vnfpp_igraph.compiler.decorators import kernel
from vnfpp_igraph.problem.problem import Problem
from vnfpp_igraph.problem.room import admits, claim, new_room, release, with_positions
from vnfpp_igraph.rules._tables import NO_GROUP, Counter

SERVERS, VNFS, INSTANCES = 16, 3, 4


@kernel
def move(catalogue, room, vnf, instance, was_placed, server, admitted):
    """Move a VNF, or remove it, and then ask where it is admitted."""
    position = instance * VNFS + vnf
    if was_placed:
        release(catalogue, room, position)
    if server >= 0:
        claim(catalogue, room, vnf, server, instance, position)
    room.placing[0] = instance
    for other in range(len(admitted)):
        admitted[other] = admits(catalogue, room, vnf, other)


def is_admitted(counter, placed, instance, vnf, server):
    def group(instance, vnf):
        return counter.group[vnf], counter.groups_by_instance and instance

    def owner(instance, vnf):
        return counter.owner[vnf], counter.owners_by_instance and instance

    owners = {
        owner(*other)
        for other, there in placed.items()
        if group(*other) == group(instance, vnf) and counter.domain[there] == counter.domain[server]
    }
    return counter.group[vnf] == NO_GROUP or len(owners - {owner(instance, vnf)}) < counter.limit


def random_counter(random):
    return Counter(
        np.array(random.choices([NO_GROUP, 0, 0, 0, 1], k=VNFS)),
        np.array(random.choices(range(VNFS), k=VNFS)),
        np.arange(SERVERS) % random.choice([2, 3, SERVERS]),
        random.choice([1, 1, 2, 3]),
        random.random() < 0.5,
        random.random() < 0.3,
    )


@settings(max_examples=40)
@given(randoms)
def test_a_vnf_is_admitted_where_the_other_owners_are_below_every_limit(random):
    chain = [vp.VNF(f"f{number}", 1, 9) for number in range(VNFS)]
    problem = Problem.of(vp.fat_tree(4), [vp.Service("web", 1, chain)])
    counters = problem.tables.counters
    counters += [random_counter(random) for _ in range(random.randint(1, 3))]
    catalogue, placed, admitted = problem.catalogue, {}, np.zeros(SERVERS, bool)
    room = with_positions(new_room(catalogue), catalogue, INSTANCES * VNFS)
    room = room._replace(buckets=room.buckets[: random.choice([2, 64])])  # so that keys collide
    for _ in range(60):
        instance, vnf = random.randrange(INSTANCES), random.randrange(VNFS)
        server = random.randrange(-2, 6)
        was_placed = placed.pop((instance, vnf), None) is not None
        if server >= 0:
            placed[instance, vnf] = server
        move(catalogue, room, vnf, instance, was_placed, server, admitted)
        assert admitted.tolist() == [
            all(is_admitted(counter, placed, instance, vnf, other) for counter in counters)
            for other in range(SERVERS)
        ]

"""What the search's state is made of."""

from typing import NamedTuple

from ....arrays import Floats, Ints, Records, record_type
from ....model.legs import LOAD_FIELDS
from ....network.fabric import Fabric
from ....network.routing.anycast import Anycast
from ....network.routing.ecmp import Routes
from ....paper.cached import Nearby
from ....problem.catalogue import Catalogue
from ....problem.room import Room
from ...replan.moves import Homes

NO_VNF = -1

# An instance is a slot for each VNF, between one for its ingress and one for its egress. The first
# is its head, whose `leg_time` and `leg_loss` are those in its VNFs. With sources they take in its
# legs too, its `target` is where the sources send to, and `next` is the head of another instance.
SLOT = record_type(
    number="i4",
    server="i4",  # or the queue of an ingress or egress, or NOWHERE
    vnf="i4",
    head="i4",  # the first slot of its instance
    service="i4",
    position="i4",  # in the layout
    listed="i4",  # its server at the last commit, whose list of guests holds it
    next="i4",
    previous="i4",
    kept="i4",  # its server in the best solution so far
    source="i4",  # the ends of the leg into it, as the loads have them
    target="i4",
    is_noted="?",
    is_unkept="?",
    is_dropped="?",  # of a head: whether its instance was given up
    is_needed="?",  # whether its service would have too few instances without this one
    is_fed="?",  # whether it holds the first VNF of a service with sources
    footprint="f8",  # its demands as one number, in typical servers
    idle="f8",
    inflow="f8",
    offered="f8",  # what its inflow would be if no VNF lost any
    share="f8",  # of its instance in its service's traffic
    leg_time="f8",
    leg_loss="f8",
    leg_estimate="f8",
)
# A queue. Its `wait` and `loss` are those at which legs are timed, and `passed` is always 1.
HOST = record_type(
    number="i4",  # before the loads, or numba would take a host for one of the scorer's records
    first="i4",  # of its guests
    **LOAD_FIELDS,
    vnfs_idle="f8",
    fill="f8",  # the footprint of its VNFs
    excess="f8",  # demand beyond its capacities, in typical servers; of a link, beyond its limit
    cost="f8",
    footprint="f8",  # of its capacities
    count="i4",
    is_noted="?",
)
SERVICE_STATE = record_type(
    number="i4",
    first_head="i4",
    copies="i4",
    is_noted="?",
    latency="f8",
    loss="f8",
    overrun="f8",
    cost="f8",
)
SOURCE_STATE = record_type(
    number="i4",
    head="i4",  # of a nearest instance
    is_noted="?",
    nearest="f8",  # the route weight to that instance, and to the nearest other one
    second="f8",
    time="f8",  # of its legs, like the loss
    loss="f8",
)
# The cost, and beside it each way of being infeasible, which a search may price as it likes.
TOTALS = record_type(
    cost="f8",
    excess="f8",
    overfull="i8",
    waiting="i8",
    overrun="f8",
    overloaded="i8",
    in_use="i8",
    moves="i8",
)
COUNTS = record_type(
    slots="i8",
    focus="i8",
    noted_slots="i8",
    noted_hosts="i8",
    noted_services="i8",
    noted_sources="i8",
    unkept="i8",
    most_in_use="i8",  # how many servers may have VNFs
    effort="i8",  # spent so far: a measure of time that is the same on every machine
    random="i8",
)
# In units of energy.
PRICES = record_type(
    latency="f8",  # of a unit of one service's latency
    loss="f8",
    overrun="f8",  # of exceeding a limit by as much again
    margin="f8",  # the share of each limit to leave unused
    cohesion="f8",  # the reward for gathering free capacity on few servers
    congestion="f8",  # how much more a route may cost than when idle
)
# The most moves from a running placement, and the price of one as annealing starts and ends.
BUDGET = record_type(limit="i8", first_price="f8", last_price="f8")


class Journal(NamedTuple):
    """Whatever has changed since the last commit, as it was then."""

    slots: Records
    hosts: Records
    services: Records
    sources: Records
    totals: Records


class Measures(NamedTuple):
    """What all threads know of a problem, besides its tables."""

    footprint: Floats  # by VNF
    per_unit: Floats  # by resource: a unit, in typical servers
    weight: Floats  # by resource: the footprint of a unit
    nearest_server: Ints  # by queue
    domain_count: Ints  # by counter
    time_per_weight: float  # along a typical route


class State(NamedTuple):
    """A solution being changed, with its loads and its cost. Each thread has one."""

    slots: Records
    hosts: Records  # by queue
    services: Records
    sources: Records
    totals: Records  # one row, like the next three
    counts: Records
    prices: Records
    budget: Records
    focus: Ints  # the slots that operators start from
    unkept: Ints  # the slots that may have moved since the best solution so far
    rivals: Ints  # rows of space for the instances that compete for a source
    journal: Journal
    memo: Records
    room: Room
    homes: Homes
    nearby: Nearby
    routes: Routes
    catalogue: Catalogue
    fabric: Fabric
    anycast: Anycast
    measures: Measures

"""What the search's state is made of."""

from typing import NamedTuple

from ....arrays import Flags, Floats, Ints, Records, record_type
from ....model.legs import LOAD_FIELDS
from ....network.fabric import Fabric
from ....network.routing.anycast import Anycast
from ....network.routing.ecmp import Routes
from ....paper.cached import Nearby
from ....problem.catalogue import Catalogue
from ....problem.room import Room
from ...replan.moves import Homes

NO_VNF = -1

# An instance has a slot for each VNF, between its head, for the ingress, and one for the egress.
SLOT = record_type(
    number="i4",
    server="i4",  # or the queue of an ingress or egress, or NOWHERE
    vnf="i4",
    pool="i4",
    head="i4",
    instance="i4",
    service="i4",
    listed="i4",  # its server at the last commit, whose list of guests holds it
    next="i4",
    previous="i4",
    kept="i4",  # its server in the best solution so far
    pinned_to="i4",  # the server that a pinned path with a pool must keep
    source="i4",  # the ends of the leg into it, as the loads have them
    target="i4",
    is_noted="?",
    is_unkept="?",
    is_fed="?",  # whether it holds the first VNF of a service with sources
    footprint="f8",  # a copy's demands as one number, in typical servers
    idle="f8",
    inflow="f8",
    offered="f8",  # what its inflow would be if no VNF lost any
    share="f8",  # of its instance in its service's traffic
    leg_time="f8",
    leg_loss="f8",
    leg_estimate="f8",
)
INSTANCE_STATE = record_type(
    number="i4",
    head="i4",
    next="i4",  # of the same service
    entry="i4",  # the server that sources send to, as the loads have it
    is_noted="?",
    is_unkept="?",
    is_needed="?",  # whether its service would have too few instances without this one
    weight="f8",  # 0 for one that has been dropped, or not yet added
    entry_weight="f8",  # as the loads have it
    kept_weight="f8",
    inflow="f8",  # from sources
    share="f8",
    time="f8",  # in its VNFs and, with sources, on its legs; like the loss
    loss="f8",
)
# The copies of one pool on one server. Their number follows the load.
STATION = record_type(
    number="i4",
    pool="i4",
    server="i4",
    next="i4",  # on the same server
    stops="i4",
    copies="i4",
    floor="i4",  # the fewest copies, whatever the load
    kept_copies="i4",
    kept_floor="i4",
    first_surge="i4",
    has_frozen="?",  # stops
    is_noted="?",
    is_unkept="?",
    load="f8",  # in the pool's standard packets
    peak="f8",  # the largest of its surges
    packets="f8",
    visits="f8",
    idle="f8",  # of all its copies, as its server counts that
    cost="f8",
    guidance="f8",
)
# The further load that one failure puts on a station.
SURGE = record_type(number="i4", failure="i4", next="i4", is_noted="?", load="f8")
# A link in the plane of a failure.
DETOUR = record_type(number="i4", is_noted="?", offered="f8", excess="f8", penalty="f8")
# A pool's copy at the highest load that the search gives it. Limits are judged at this.
FULL_COPY = record_type(load="f8", wait="f8", loss="f8")
# A queue. Its `wait` and `loss` are those at which legs are timed, and `passed` is always 1.
HOST = record_type(
    number="i4",  # before the loads, or numba would take a host for one of the scorer's records
    first="i4",  # of its guests
    **LOAD_FIELDS,
    vnfs_idle="f8",
    fill="f8",  # the footprint of its copies
    excess="f8",  # demand beyond its capacities, in typical servers; of a link, beyond its limit
    penalty="f4",  # the weight of that excess
    price="f4",  # of hosting any copy
    cost="f8",
    guidance="f8",
    footprint="f8",  # of its capacities
    count="i4",  # of its guests, and of its stations that have copies
    first_station="i4",
    is_noted="?",
)
SERVICE_STATE = record_type(
    number="i4",
    first_instance="i4",
    instances="i4",
    is_noted="?",
    is_stale="?",  # whether its instances' shares are yet to follow a change
    is_whole="?",  # whether none of its instances is frozen
    is_tried="?",  # whether the surges, the detours and its overrun allow for it as it is
    weight="f8",  # of all its instances
    latency="f8",
    loss="f8",
    overrun="f8",
    failure_overrun="f8",  # its part of that
    penalty="f8",  # the weight of that overrun
    cost="f8",
)
SOURCE_STATE = record_type(
    number="i4",
    instance="i4",  # a nearest one
    ties="i4",
    is_noted="?",
    nearest="f8",  # the route weight to that instance, and to the nearest other one
    second="f8",
    time="f8",  # of its legs, like the loss
    loss="f8",
)
TOTALS = record_type(
    cost="f8",  # the priced objectives
    guidance="f8",  # what leads toward a lower cost that lies several steps away
    penalty="f8",  # each excess and overrun, times its weight
    excess="f8",  # of the servers
    overrun="f8",  # of the services and links
    overfull="i4",  # servers
    overloaded_detours="i4",
    overloaded="i4",  # links
    over_limit="i4",  # services
    waiting="i4",
    in_use="i4",
    stations="i4",
    surges="i4",
    moves="i8",
)
COUNTS = record_type(
    slots="i8",
    instances="i8",
    focus="i8",
    noted_slots="i8",
    noted_instances="i8",
    noted_stations="i8",
    noted_surges="i8",
    noted_detours="i8",
    noted_hosts="i8",
    noted_services="i8",
    noted_sources="i8",
    unkept_slots="i8",
    unkept_instances="i8",
    unkept_stations="i8",
    kept_value="f8",
    kept_excess="f8",
    most_slots="i8",  # that this revision may use, like the stations
    most_stations="i8",
    most_surges="i8",
    most_in_use="i8",  # how many servers may have VNFs
    among_used="f8",  # the share of the draws of a server that keep to those in use
    effort="i8",  # spent so far: a measure of time that is the same on every machine
    random="i8",
)
# In the unit of the third objective.
PRICES = record_type(
    watt="f8",
    latency="f8",  # of a unit of one service's latency
    loss="f8",
    overrun="f8",  # of exceeding a limit by as much again, where that is not to happen
    margin="f8",  # the share of each limit to leave unused
    congestion="f8",  # how much more a route may cost than when idle
    copies="f8",  # of a typical server's capacity in copies, whatever the tariff
    # The guidance:
    cohesion="f8",  # the reward for gathering free capacity on few servers, or in few copies
    room="f8",  # of a typical server's capacity
    full_link="f8",  # of a link at its limit
    steering="f8",  # of an instance that stops at a pool
    kept_guidance="f8",  # the share of the guidance that counts in choosing the best solution
)
# The most moves from a running placement, and the price of one as annealing starts and ends.
BUDGET = record_type(limit="i8", first_price="f8", last_price="f8")


class Journal(NamedTuple):
    """Whatever has changed since the last commit, as it was then."""

    slots: Records
    instances: Records
    stations: Records
    surges: Records
    detours: Records
    hosts: Records
    services: Records
    sources: Records
    totals: Records


class Unkept(NamedTuple):
    """The rows that may have changed since the best solution so far."""

    slots: Ints
    instances: Ints
    stations: Ints


# A server or gateway that a scenario takes, or leaves in another `part` than the main one.
OUTSIDE = record_type(scenario="i4", part="i4")
PROTECTION = record_type(is_protected="?", most_share="f8", max_latency="f8")
PLANE = record_type(scenario="i4", counts_links="?", parts_gateways="?")
CASUALTY = record_type(place="i4", next="i4")
FEED = record_type(place="i4", share="f8")
TURN = record_type(first="i4", end="i4", has_turned="?")  # with a source's feeds


class Failures(NamedTuple):
    """The tables of survival/planes.py. With nothing to survive, there are no `planes`."""

    start: Ints  # by queue, in `outside`
    outside: Records
    services: Records
    is_protected_pool: Flags
    planes: Records
    is_carried: Flags  # by scenario: whether each of its failures has a plane
    is_watched: Flags  # by plane and service, like the next: whether its latency may change
    is_cut_service: Flags
    is_cut_source: Flags  # by plane and source
    queue_in: Ints  # by plane and queue of a server or gateway: its queue in `fabric`
    fabric: Fabric  # all the planes side by side, like the next two
    anycast: Anycast
    routes: Routes
    first_casualty: Ints  # by scenario: a list of the rivals that stop where it strikes
    touched: Ints  # the scenarios that have one
    casualties: Records
    feeds: Records
    turns: Records  # by source
    shares: Floats  # by instance, after the failure being tried


class Measures(NamedTuple):
    """What all threads know of a problem, besides its tables."""

    footprint: Floats  # by VNF, like the next
    copy_price: Floats
    per_unit: Floats  # by resource: a unit, in typical servers
    weight: Floats  # by resource: the footprint of a unit
    nearest_server: Ints  # by queue
    domain_count: Ints  # by counter
    time_per_weight: float  # along a typical route


class State(NamedTuple):
    """A solution being changed, with its loads and its cost. Each thread has one."""

    slots: Records
    instances: Records
    stations: Records
    surges: Records
    detours: Records
    hosts: Records  # by queue
    services: Records
    sources: Records
    full_copies: Records  # by pool
    totals: Records  # one row, like the next three
    counts: Records
    prices: Records
    budget: Records
    focus: Ints  # the slots that steps start from
    rivals: Ints  # rows of space for the instances that compete for a source, like the next
    rival_weights: Floats
    unkept: Unkept
    journal: Journal
    memo: Records
    room: Room
    homes: Homes
    nearby: Nearby
    routes: Routes
    catalogue: Catalogue
    fabric: Fabric
    anycast: Anycast
    failures: Failures
    measures: Measures

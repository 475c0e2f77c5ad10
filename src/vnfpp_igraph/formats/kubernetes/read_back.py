"""The placement that vnfpp's pods, or its manifest, stand for."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from itertools import cycle
from typing import NamedTuple

from ...errors import InputError, counted, some_of
from ...network.notes import Notes
from ...network.values import abridged
from ...problem.placement import Instance, Placement, PoolCopies
from ...problem.pools import with_named_pools
from ...problem.services import Service
from .deployments import Deployment, Kind, deployments_listed, deployments_with_pods
from .objects import kubernetes_objects, of_kind
from .steering import steered_instances

# In place of a server. No network has it, so a re-planning takes it for one that is gone.
_NO_POD = "(no bound pod)"
_REMEDY = "Give a manifest of vnfpp export, or: kubectl get pods,configmaps -A -o json"
WAVE_MARK = "# Written by vnfpp plan"


class Deployed(NamedTuple):
    deployments: list[Deployment]
    steering: list[Instance] | None = None


def deployed_in(text: str, services: Sequence[Service] | None, notes: Notes) -> Deployed | None:
    """Return None unless the text is from Kubernetes. Its pods say more than its Deployments."""
    if text.startswith(WAVE_MARK):
        raise InputError(f"{notes.source} is one wave of a plan, and no placement. {_REMEDY}")
    if (objects := kubernetes_objects(text, notes)) is None:
        return None
    has_pods = any(of_kind(objects, "Pod", notes))
    found = (deployments_with_pods if has_pods else deployments_listed)(objects, notes)
    if not found:
        with_name = next(
            (o for kind in ("Pod", "Deployment") for o in of_kind(objects, kind, notes)), None
        )
        first = f" The first is {abridged(with_name[1])!r}." if with_name else ""
        raise InputError(
            f"{notes.source} is no placement: it has no pod or Deployment that vnfpp wrote.{first} "
            + _REMEDY
        )
    if has_pods and services is not None:
        found = _of_services(found, services, notes)
    namespaces: defaultdict[object, set[str]] = defaultdict(set)
    for each in found:
        namespaces[each.about.get("service") or each.kind].add(each.namespace)
    for name, spaces in namespaces.items():
        if len(spaces) > 1:
            raise InputError(
                f"{notes.source}: {name!r} runs in the namespaces {some_of(sorted(spaces))}. For "
                "the placement, list one: kubectl get pods,configmaps -n NAMESPACE -o json"
            )
    return Deployed(found, steered_instances(objects, {each.namespace for each in found}, notes))


def _of_services(
    found: list[Deployment], services: Sequence[Service], notes: Notes
) -> list[Deployment]:
    vnfs = [vnf for service in with_named_pools(services, False) for vnf in service.vnfs]
    names = {"service": {service.name for service in services}}
    names["pool"] = {vnf.name if vnf.pool is None else str(vnf.pool) for vnf in vnfs}
    owners = [next((k, d.about[k]) for k in ("pool", "service") if k in d.about) for d in found]
    if others := sorted({f"{key} {name}" for key, name in owners if name not in names[key]}):
        notes.warn(
            f"Left alone vnfpp's pods of {some_of(others)}, which the services do not have. If "
            "they are retired, delete their Deployments."
        )
    return [each for each, (key, name) in zip(found, owners, strict=True) if name in names[key]]


def deployed_placement(
    deployed: Deployed, services: Sequence[Service] | None, may_be_outdated: bool, notes: Notes
) -> Placement:
    copies: defaultdict[Kind, Counter[str]] = defaultdict(Counter)
    names: defaultdict[str, dict[int, str]] = defaultdict(dict)  # of VNFs, by service and position
    for each in deployed.deployments:
        copies[each.kind] += Counter({each.server: each.copies, _NO_POD: each.unbound})
        if not isinstance(each.kind, str):
            names[each.kind[0]][each.kind[1]] = each.about["vnf"]
    pools = {kind: servers for kind, servers in copies.items() if isinstance(kind, str)}
    if pools and services is None:
        raise InputError(f"{notes.source} has pools. Give the services, to say which use them.")
    chains = _chains(names, services or (), pools, notes)
    steered: defaultdict[str, list[Instance]] = defaultdict(list)
    for instance in deployed.steering or ():
        steered[instance.service].append(instance)
    most = {service.name: service.max_instances for service in services or ()}
    instances, guessed = [], []
    for service, chain in chains.items():
        for position, kind in enumerate(chain):
            if kind in pools:  # Its pods may be from before it was pooled.
                copies[kind] += copies.pop((service, position), Counter())
        found = [_taken(i, chain, copies) for i in steered[service] if len(i.servers) == len(chain)]
        rest = _paired(service, chain, copies)
        if deployed.steering is None and all(kind in pools for kind in chain):
            rest = _through_pools(service, [copies[kind] for kind in chain])[: most[service]]
        instances += found + rest
        guessed += [service] * bool(rest)
    if guessed:
        notes.inform(
            f"No ConfigMap of --steering gives all the instances of {some_of(guessed, 5)}, so "
            "their pods were joined into chains by their servers."
        )
    wanted = (each for each in instances if each.service in most or not may_be_outdated)
    if broken := [instance for instance in wanted if _NO_POD in instance.servers]:
        notes.warn(
            f"A pod is missing or unbound in {counted(len(broken), 'instance')} of "
            f"{some_of(dict.fromkeys(instance.service for instance in broken), 5)}, which "
            f"{'a re-planning completes' if may_be_outdated else 'the placement leaves out'}."
        )
    return Placement(
        [each for each in instances if may_be_outdated or _NO_POD not in each.servers],
        [
            PoolCopies(pool, server, count)
            for pool in sorted(pools)
            for server, count in sorted(copies[pool].items())
            if server != _NO_POD
        ],
    )


def _chains(
    names: dict[str, dict[int, str]],
    services: Sequence[Service],
    pools: Container[object],
    notes: Notes,
) -> dict[str, list[Kind]]:
    """Return what each service's instances pass through: today's chain, unless its pods differ."""
    chains: dict[str, list[Kind]] = {
        service: [(service, position) for position in range(max(vnfs) + 1)]
        for service, vnfs in sorted(names.items())
    }
    for service in with_named_pools(services, False):
        stated = dict(enumerate(vnf.name for vnf in service.vnfs))
        running = names.get(service.name, {})
        if running.items() <= stated.items():
            own = (vnf.name if vnf.pool is None else vnf.pool for vnf in service.vnfs)
            chains[service.name] = [
                str(pool)
                if pool in pools and (service.vnfs[place].pool or place not in running)
                else (service.name, place)
                for place, pool in enumerate(own)
            ]
        elif len(chains[service.name]) == len(stated):
            notes.warn(
                f"The VNFs of {abridged(service.name)!r} were renamed; matched them in order."
            )
    return chains


def _take(kind: Kind, server: str, copies: dict[Kind, Counter[str]]) -> str:
    """Use up a VNF's own copy on a server. A pool's serve any number."""
    if not copies[kind][server]:
        server = _NO_POD
    if not isinstance(kind, str):
        copies[kind] -= Counter([server])
    return server


def _taken(instance: Instance, chain: list[Kind], copies: dict[Kind, Counter[str]]) -> Instance:
    stops = zip(chain, instance.servers, strict=True)
    return Instance(instance.service, [_take(*stop, copies) for stop in stops], instance.weight)


def _paired(service: str, chain: list[Kind], copies: dict[Kind, Counter[str]]) -> list[Instance]:
    """Join up the own copies that are left, keeping to few servers in each chain."""
    own = [kind for kind in chain if not isinstance(kind, str)]
    paths: list[dict[int, str]] = [
        {} for _ in range(max((copies[k].total() for k in own), default=0))
    ]
    for place in sorted(range(len(chain)), key=lambda place: chain[place] not in own):
        kind = chain[place]
        for path in paths:
            nearest = sorted(path, key=lambda other: abs(other - place))
            if used := [path[other] for other in nearest if copies[kind][path[other]]]:
                path[place] = _take(kind, used[0], copies)
        left = sorted(copies[kind].elements(), key=lambda server: (server == _NO_POD, server))
        for path, server in zip(
            [p for p in paths if place not in p], cycle(left or [_NO_POD]), strict=False
        ):
            path[place] = _take(kind, server, copies)
    return [Instance(service, [path[place] for place in sorted(path)]) for path in paths]


def _through_pools(service: str, pools: list[Counter[str]]) -> list[Instance]:
    """Give each server of the most scattered pool an instance, weighted by its copies."""
    bound = [sorted(set(pool) - {_NO_POD}) or [_NO_POD] for pool in pools]
    widest = max(range(len(pools)), key=lambda place: (len(bound[place]), pools[place].total()))
    return [
        Instance(
            service,
            [server if server in others else others[turn % len(others)] for others in bound],
            pools[widest][server] if len(bound[widest]) > 1 else 1,
        )
        for turn, server in enumerate(bound[widest])
    ]

"""A plan as waves: Kubernetes manifests, each safe to apply once the one before is ready.

A wave holds only what it changes, so it cannot restart anything else. It stops a pod by scaling its
Deployment down, since applying a file deletes nothing.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, some_of
from ..formats.atomic import FilePath, checked_path, naming_faults_of, write_text
from ..formats.kubernetes.deployments import Deployment, Kind
from ..formats.kubernetes.manifest import ManifestOptions, ManifestWriter
from ..formats.kubernetes.objects import Object
from ..formats.kubernetes.pods import PREFIX
from ..formats.kubernetes.read_back import WAVE_MARK, Deployed
from ..formats.yaml_data import strict_yaml_text
from ..network.notes import Notes
from ..problem.placement import Instance
from ..problem.problem import Problem
from ..problem.running import GONE, server_or_gone
from .plan import REPLACED, RETIRED, RETIRED_POOL, Plan, Steering, Step
from .rollout import START, STOP

STEER = "steer"
_ROUND = (START, STEER, STOP)
_RETIRING = (RETIRED, REPLACED, RETIRED_POOL)
_FILE_NAME = re.compile(rf"\d+-({'|'.join(_ROUND)})\.yaml")
_HEADING = f"""\
{WAVE_MARK}: wave {{}} of {{}}. Once the one before is ready: kubectl apply -f FILE
# It holds only what changes, so never apply it with --prune.
"""


class Wave(NamedTuple):
    action: str
    objects: list[Object]


def fitted_to(old: Deployed, options: ManifestOptions, source: str) -> ManifestOptions:
    """Take the namespace and the steering from what runs, and demand the flags that shaped it."""
    flags = {flag for each in old.deployments for flag in each.about.get("options", "").split()}
    if lacking := sorted(flags - set(options.for_pods.split())):
        raise InputError(
            f"{source} was written with {' '.join(lacking)}. Give that again, or the new pods "
            "would differ from those that they replace."
        )
    spaces = sorted({each.namespace for each in old.deployments} - {""})
    if options.namespace and spaces not in ([], [options.namespace]):
        raise InputError(f"{source} is in {some_of(spaces)}. Leave out --namespace.")
    return replace(
        options,
        namespace=spaces[0] if len(spaces) == 1 else options.namespace,
        steering=options.steering or old.steering is not None,
    )


def waves_of(
    plan: Plan, problem: Problem, old: Deployed, writer: ManifestWriter, notes: Notes
) -> list[Wave]:
    """The problem has the running placement. `old` is its Deployments, which `notes` are about."""
    cluster, levels = _Cluster(problem, old.deployments, notes), _Levels()
    changed: defaultdict[int, dict[tuple[str, str], Deployment]] = defaultdict(dict)
    steered: defaultdict[int, list[Steering]] = defaultdict(list)
    pools = {s.name: [vnf.pool for vnf in s.vnfs if vnf.pool] for s in problem.services}

    def record(action: str, deployment: Deployment) -> None:
        kind = cluster.kind_of(deployment)
        level = levels.next(action, [deployment.server, kind if isinstance(kind, str) else kind[0]])
        changed[level][deployment.namespace, deployment.name] = deployment

    for event in _in_order(plan):
        if event is None:
            for deployment in cluster.drop_unwanted():
                record(STOP, deployment)
        elif isinstance(event, Step):
            record(event.action, cluster.take(event))
        else:
            owners = [event.service, *pools.get(event.service, ())]
            steered[levels.next(STEER, owners)].append(event)
    instances, waves = cluster.instances_at_first(), []
    for level in sorted(changed | steered):
        if level in changed:
            objects = [cluster.written(each, writer) for each in changed[level].values()]
            waves.append(Wave(_ROUND[level % len(_ROUND)], objects))
        else:
            instances |= {entry.service: entry.instances for entry in steered[level]}
            waves += _steering_wave(instances, writer)
    if not steered and old.steering is None:
        waves += _steering_wave(instances, writer)
    if steered and not writer.options.steering:
        notes.inform("The waves steer no traffic. --steering adds a ConfigMap that says how to.")
    writer.note_doubts()
    return waves


def write_waves(waves: list[Wave], interrupted: list[str], path: FilePath) -> list[Path]:
    """Replace the waves of an earlier plan, which must not be applied with these."""
    folder, digits = checked_path(path), max(len(str(len(waves))), 2)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give -o the name of a folder.")
    with naming_faults_of(folder):
        folder.mkdir(parents=True, exist_ok=True)
        earlier = [each for each in folder.iterdir() if _FILE_NAME.fullmatch(each.name)]
        for each in earlier:
            if not each.read_bytes().startswith(WAVE_MARK.encode()):
                raise InputError(f"{each} is no wave that vnfpp wrote. Choose another folder.")
        for each in earlier:
            each.unlink()
    paths = [folder / f"{n:0{digits}}-{wave.action}.yaml" for n, wave in enumerate(waves, 1)]
    warning = f"# This plan interrupts {some_of(interrupted)}.\n" * bool(interrupted)
    for number, (wave, file) in enumerate(zip(waves, paths, strict=True), 1):
        write_text(
            file, _HEADING.format(number, len(waves)) + warning + strict_yaml_text(wave.objects)
        )
    return paths


def _in_order(plan: Plan) -> Iterator[Step | Steering | None]:
    """None stands for retiring what is gone, which the Deployments tell better than the steps."""
    events: list[tuple[int, Step | Steering | None]] = [(e.after, e) for e in plan.steering]
    events.append((0, None))
    events += ((done, step) for done, step in enumerate(plan.steps) if step.note not in _RETIRING)
    return (event for _, event in sorted(events, key=lambda pair: pair[0]))


def _steering_wave(instances: dict[str, list[Instance]], writer: ManifestWriter) -> list[Wave]:
    listed = [instance for each in instances.values() for instance in each]
    return [Wave(STEER, [writer.steering(listed)])] if writer.options.steering else []


class _Levels:
    """Rounds of starting, steering and stopping. Events that share a name keep their order."""

    def __init__(self) -> None:
        self._last: Counter[object] = Counter()

    def next(self, action: str, names: list[object]) -> int:
        level = max(self._last[name] for name in names)
        level += (_ROUND.index(action) - level) % len(_ROUND)
        for name in names:
            self._last[name] = level
        return level


class _Cluster:
    """The Deployments, as the steps change them."""

    def __init__(self, problem: Problem, deployments: Iterable[Deployment], notes: Notes) -> None:
        self._problem, self._notes = problem, notes
        self._services = {service.name: service for service in problem.services}
        running = problem.replanning.running
        assert running is not None
        self._running, self._retired = running, {each.service for each in running.retired}
        self._at: defaultdict[tuple[Kind, str], list[Deployment]] = defaultdict(list)
        for each in deployments:
            self._at[self.kind_of(each), each.server].append(each)
        self._check_homes()

    def kind_of(self, deployment: Deployment) -> Kind:
        """A VNF's own Deployment from before it was pooled is a copy of the pool."""
        kind = deployment.kind
        if isinstance(kind, str) or kind[0] in self._retired:
            return kind
        pool = self._services[kind[0]].vnfs[kind[1]].pool
        return pool if isinstance(pool, str) else kind

    def instances_at_first(self) -> dict[str, list[Instance]]:
        instances: dict[str, list[Instance]] = {}
        for each in self._running.placement.instances:
            if not any(map(self._is_gone, each.servers)):
                instances.setdefault(each.service, []).append(each)
        return instances

    def drop_unwanted(self) -> Iterator[Deployment]:
        """Stop what is retired, and the pods that are unbound or have lost their node."""
        pools = set(self._problem.pools.names)
        for (kind, server), deployments in self._at.items():
            is_retired = kind not in pools if isinstance(kind, str) else kind[0] in self._retired
            for index, each in enumerate(deployments):
                copies = 0 if is_retired or self._is_gone(server) else each.copies
                if each.unbound or copies < each.copies:
                    deployments[index] = each._replace(copies=copies, unbound=0)
                    yield deployments[index]

    def take(self, step: Step) -> Deployment:
        """Return the Deployment that the step changes, as it then is."""
        kind = step.pool or (str(step.service), int(step.vnf or 0))
        here = self._at[kind, step.server]
        if step.action == START:
            index, change = self._place_to_start(kind, step.server), 1
        else:
            # The last of a VNF's names goes first, so that those of a manifest remain.
            order = {each.name: rank for rank, each in enumerate(self._names(kind, step.server))}
            running = [index for index, each in enumerate(here) if each.copies]
            index, change = max(running, key=lambda i: order.get(here[i].name, len(order))), -1
        here[index] = here[index]._replace(copies=here[index].copies + change)
        return here[index]

    def written(self, deployment: Deployment, writer: ManifestWriter) -> Object:
        made = writer.deployment(deployment)
        now = made["metadata"]["annotations"].get(PREFIX + "digest")
        if deployment.copies and deployment.about.get("digest", now) != now:
            raise InputError(
                f"The pool {deployment.kind!r} runs on {deployment.server!r} with another pod "
                "spec, so scaling it would restart all its copies there. Give the image, sizes, "
                "--tolerate and options that it runs with, and change those apart from a plan."
            )
        if not deployment.copies:
            made["metadata"]["labels"] = made["metadata"]["labels"] | {PREFIX + "stopped": "true"}
        return made

    def _check_homes(self) -> None:
        problem, running, inputs = self._problem, self._running, self._problem.inputs
        for vnf, server, copies in zip(running.vnf, running.server, running.copies, strict=True):
            number, pool = inputs.service_of[vnf], inputs.vnfs[vnf].pool
            own = (problem.services[number].name, int(vnf - inputs.first_vnf[number]))
            name = problem.network.names[server]
            if (
                sum(e.copies for e in self._at[pool if isinstance(pool, str) else own, name])
                < copies
            ):
                raise InputError(
                    f"{self._notes.source} has no Deployment for {inputs.label(vnf)!r} on "
                    f"{name!r}, where the plan takes it to run. If it is pooled, give its `pool`, "
                    "or --pool."
                )

    def _place_to_start(self, kind: Kind, server: str) -> int:
        network, here = self._problem.network, self._at[kind, server]
        if (state := network.node_states.get(network.number[server])) and state.closed:
            raise InputError(
                f"The plan starts a VNF on {server!r}, which is {state.closed}. Solve again, from "
                "the pods that run."
            )
        busy = {each.name for each in here if each.copies and not isinstance(kind, str)}
        new = next(each for each in self._names(kind, server) if each.name not in busy)
        names = [each.name for each in here]
        if new.name not in names:
            here.append(new._replace(copies=0))
        return [*names, new.name].index(new.name)

    def _names(self, kind: Kind, server: str) -> list[Deployment]:
        """The Deployments that a manifest could give a kind on a server, with one to spare."""
        if isinstance(kind, str):
            return [Deployment.of_pool(kind, server, 0)]
        service = self._services[kind[0]]
        copies = range(len(self._at[kind, server]) + 1)
        return [Deployment.of_vnf(service, kind[1], server, copy) for copy in copies]

    def _is_gone(self, server: str) -> bool:
        return server_or_gone(self._problem.network, server) == GONE

"""A plan in words, for the terminal and for the report."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ..errors import counted
from ..problem.services import Service
from .plan import REPLACED, RETIRED, Plan, Steering

# The steps' numbers, the action, the service, the VNF, the server and a note.
Row = tuple[str, ...]


def plan_summary(found: Plan, is_draining: bool) -> str:
    if not found.steps and not found.steering:
        return "Nothing to do: both placements have the same copies and the same instances."
    besides = ", besides the VNFs that leave drained servers," * is_draining
    return (
        f"{counted(found.moves, 'move')}{besides} in {counted(len(found.steps), 'step')}, and "
        f"{counted(len(found.steering), 'change')} of steering."
    ) + " Let each VNF come up before you go on." * bool(found.steps)


def plan_rows(found: Plan, services: Sequence[Service], most_paths: int) -> list[Row]:
    """A change of steering comes before the step that has as many before it."""
    placed = [*_steering_rows(found.steering, most_paths), *_step_rows(found, services)]
    return [row for _, row in sorted(placed, key=lambda pair: pair[0])]


def _step_rows(found: Plan, services: Sequence[Service]) -> Iterator[tuple[int, Row]]:
    """Like steps of a pool share a row, unless traffic is steered between them."""
    chains = {service.name: service.vnfs for service in services}
    breaks, keys, stretch = {entry.after for entry in found.steering}, [], 0
    for done, step in enumerate(found.steps):
        stretch += done in breaks or not step.pool
        keys.append((stretch, step, step.note))
    done = 0
    for (_, step, _), like in groupby(keys):
        count = len(list(like))
        if step.service is None or step.vnf is None:
            vnf = f"{step.pool}" + f", {count:,} copies" * (count > 1)
        elif step.note in (RETIRED, REPLACED):
            vnf = str(step.vnf)
        else:
            vnf = f"{step.vnf} {chains[step.service][step.vnf].name}"
        numbers = f"{done + 1}" + f"-{done + count}" * (count > 1)
        yield done, (numbers, step.action, step.service or "(pool)", vnf, step.server, step.note)
        done += count


def _steering_rows(steering: list[Steering], most: int) -> Iterator[tuple[int, Row]]:
    for entry in steering:
        has_weights = any(instance.weight != 1 for instance in entry.instances)
        paths = [
            "along " + ", ".join(each.servers) + f" with weight {each.weight:g}" * has_weights
            for each in entry.instances
        ] or ["nowhere: it has no instance"]
        if more := len(paths[most:]):
            paths[most:] = [f"along {more:,} more, which --json lists"]
        yield entry.after, ("", "steer", entry.service, "", "", paths[0])
        yield from ((entry.after, ("", "", "", "", "", f"and {path}")) for path in paths[1:])

"""The operator that closes servers where rules combine, and the effort that a run gives it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...problem.layout import paths_in, servers_in, servers_in_use
from .child import Child
from .construct.packing_plans import servers_near
from .context import Context
from .revision import Revision, roles_around

# A smaller fall in the least cost is no sign that more effort would pay.
_LEAST_GAIN = 1e-3


def consolidate(child: Child) -> Ints:
    """Close servers by force, and mend what that breaks: in a large layout, region by region."""
    parameters, layout = child.context.parameters, child.layout
    most = min(parameters.most_consolidated, child.effort // parameters.effort_per_vnf)
    regions = max(min(len(child.paths) // parameters.genes_per_region, most // 10), 1)
    for _ in range(regions):
        part = replace(child, layout=layout, boost=child.boost / regions)
        layout = _consolidate_region(part, 2 * most / regions**0.5)
    return layout


def _consolidate_region(child: Child, genes: float) -> Ints:
    context, paths = child.context, child.paths
    servers = servers_in_use(paths)
    count = max(round(genes * len(servers) / len(paths) * child.random.lognormal(0, 0.5)), 4)
    in_focus = context.genes_on(paths, servers_near(context, servers, count, child.random))
    plan = Revision(keeps_copies=child.aim != "energy", closing=context.parameters.closing)
    child.in_rounds(plan, child.effort, int(in_focus.sum()))
    return child.revised(child.layout, plan, roles_around(context, child.layout, in_focus))


class ConsolidationEffort:
    """It falls while the least cost does not, and near the `bound` on that cost."""

    def __init__(self, context: Context, bound: Callable[[], float], stall: Floats | None) -> None:
        self._context, self._bound = context, bound
        # The least cost so far, and the evaluations since it fell.
        self.stall = np.array([np.inf, 0.0]) if stall is None else stall

    def note(self, least: float, evaluations: int) -> None:
        """Take the least cost after so many more evaluations."""
        has_fallen = least < self.stall[0] * (1 - _LEAST_GAIN)
        self.stall = np.array([least, 0.0]) if has_fallen else np.add(self.stall, [0, evaluations])

    def boost(self, layout: Ints, size: int) -> float:
        """For a child of that layout, in a generation of that `size`; 0 if none is to be made."""
        context, parameters, (least, stalled) = self._context, self._context.parameters, self.stall
        if not context.is_constrained or least <= self._bound() * (1 + _LEAST_GAIN):
            return 0.0
        is_close = least <= self._bound() * (1 + parameters.close_enough)
        vnfs, most = len(servers_in(layout)), parameters.most_consolidated
        vnfs = min(max(vnfs, min(3 * vnfs, most // 2)), most)  # A small layout can afford more.
        effort = parameters.consolidation_effort * size * vnfs
        effort /= 4 ** (stalled // parameters.patience + is_close)
        return float(effort / context.usual_effort(len(paths_in(layout))))

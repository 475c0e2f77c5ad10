"""A new placement lacks no more of the running copies than its budget allows."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Flags
from ..errors import counted
from ._rule import AppliedRule, PlacedVnfs, Violation
from ._tables import RuleTables


class MoveBudget(AppliedRule):
    def compile(self, tables: RuleTables) -> None:
        replanning = self.inputs.replanning
        if running := replanning.running:
            tables.running_copies = running.rows(~np.isin(running.server, replanning.drained))

    def check(self, placed: PlacedVnfs) -> Iterator[Violation]:
        replanning = self.inputs.replanning
        running, budget = replanning.running, replanning.max_moves
        if running is None or budget is None:
            return
        moves = running.moves_to(placed.copies, replanning.drained)
        if moves > budget:
            message = f"The placement makes {counted(moves, 'move')}, of at most {budget:,}."
            yield Violation("max_moves", message)

    def misplaced(self, placed: PlacedVnfs) -> Flags:
        replanning = self.inputs.replanning
        if replanning.running is None or not any(self.check(placed)):
            return np.zeros(len(placed.vnf), bool)
        return replanning.running.moved(placed, replanning.drained)

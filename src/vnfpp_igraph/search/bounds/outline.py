"""The fabric as a plain graph, with a vertex for each class of interchangeable nodes.

A route meets a class at most once, so it can only start or end at one with a single neighbour.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...network.fabric import NO_QUEUE, Fabric


class Outline(NamedTuple):
    links: Ints  # a row per link: its two classes
    delay: Floats
    per_packet: Floats  # the time that a link takes to send a standard packet
    is_dead_end: Flags  # by class

    def stubs(self) -> tuple[Ints, Ints]:
        """Return the dead ends that have a link, and the neighbour of each."""
        ends, sides = np.nonzero(self.is_dead_end[self.links])
        return self.links[ends, sides], self.links[ends, 1 - sides]


def outline_of(fabric: Fabric) -> Outline:
    classes, gate = np.arange(len(fabric.node_queues)), fabric.access["gate"].astype(np.int64)
    source = np.repeat(classes, np.diff(fabric.start))
    once, hanging = source < fabric.neighbour, gate != classes
    links = np.column_stack(
        [
            np.append(source[once], classes[hanging]),
            np.append(fabric.neighbour[once], gate[hanging]),
        ]
    )
    delay = np.append(fabric.links["delay"][once], fabric.access["delay"][hanging])
    queue = np.append(fabric.links["queue"][once], fabric.access["uplink"][hanging])
    per_packet = np.where(queue == NO_QUEUE, 0.0, 1 / fabric.queues["service_rate"][queue])
    is_dead_end = np.bincount(links.ravel(), minlength=len(classes)) <= 1
    return Outline(links, delay, per_packet, is_dead_end)

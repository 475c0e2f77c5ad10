"""Notices a network that is far too slow for its traffic, as with default rates and real ones."""

import logging

import numpy as np

from ...arrays import Ints
from ...model.relaxation import chain_figures
from ...problem.layout import instance_counts
from ...problem.problem import Problem

_SUSPECT_LOSS = 0.25


def warn_of_congestion(problem: Problem, layout: Ints, loss: float) -> None:
    """Warn if a feasible layout's mean `loss` is far above what its VNFs alone would lose."""
    counts = instance_counts(layout, len(problem.services))
    in_vnfs = chain_figures(problem.catalogue, np.arange(len(counts)), counts)[1].mean()
    if loss - in_vnfs > _SUSPECT_LOSS:
        links = " and the links' bandwidth" * problem.network.has_bandwidths
        advice = (
            f"Check the nodes' service_rate (--switch-rate){links} against the traffic."
            if problem.has_units or links
            else "Check that the nodes' service_rate (--switch-rate) is in the unit of the "
            "arrival rates."
        )
        logging.getLogger("vnfpp_igraph").warning(
            f"The recommended placement loses {loss:.1%} of packets, where its VNFs alone would "
            f"lose {in_vnfs:.1%}. {advice}"
        )

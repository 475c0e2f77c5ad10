"""What servers, copies and power cost in a year.

Files may have a `price` for other ends, so prices are kept as stated, and checked only when an
option asks for money.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..checks import checked_number
from ..errors import InputError, MismatchError, concerning, counted, some_of
from ..network.network import Network
from ..network.notes import Notes
from ..network.values import abridged, is_blank, words_in
from .options import ModelOptions
from .services import VNF, Service, rescaled, stated_price

KWH_PER_WATT_YEAR = 8.76
_PRICE = re.compile(r"\s*(?i:price)([\s_(\[]+([A-Z]{3}|[€$£¥])[)\]]?)?\s*")  # `Price (EUR)` too


class Tariff(NamedTuple):
    """What a placement is charged. Energy is the case of 1 for a watt, and nothing else."""

    per_watt: float
    per_server: Floats  # if it hosts a copy
    per_copy: Floats  # by VNF


def energy_tariff(network: Network, services: Sequence[Service]) -> Tariff:
    vnfs = sum(len(service.vnfs) for service in services)
    return Tariff(1.0, np.zeros(network.server_count), np.zeros(vnfs))


def money_tariff(network: Network, services: Sequence[Service], options: ModelOptions) -> Tariff:
    """The services must have been through `with_checked_prices`."""
    return Tariff(
        KWH_PER_WATT_YEAR * (options.energy_price or 0.0),
        np.nan_to_num(_server_prices(network, "the graph")),
        np.array([vnf.price or 0.0 for service in services for vnf in service.vnfs], float),
    )


def with_checked_prices(
    services: Sequence[Service], options: ModelOptions, notes: Notes
) -> Sequence[Service]:
    """Make each VNF's price a positive number or None. With no money option, drop them all."""

    def checked(service: Service, vnf: VNF) -> float | None:
        if vnf.price is None or not options.counts_money:
            return None
        with concerning(service.name, "price", vnf=vnf.name):
            return _checked(vnf.price, f"Service {service.name!r}, VNF {vnf.name!r}: price") or None

    priced = {s.name for s in services if any(vnf.price is not None for vnf in s.vnfs)}
    if priced and not options.counts_money:
        notes.inform("Did not use the VNFs' price; --minimise cost or --energy-price would.")
    return [
        replace(s, vnfs=[rescaled(vnf, price=checked(s, vnf)) for vnf in s.vnfs])
        if s.name in priced
        else s
        for s in services
    ]


def check_money(
    network: Network, services: Sequence[Service], options: ModelOptions, notes: Notes
) -> None:
    """Check the servers' prices, say which count for nothing, and that something has a price."""
    prices = _server_prices(network, notes.source)
    unpriced = [network.names[server] for server in np.flatnonzero(np.isnan(prices))]
    if 0 < len(unpriced) < len(prices):
        notes.warn(
            f"Assumed a price of 0 for {counted(len(unpriced), 'server')}: {some_of(unpriced, 3)}."
        )
    for name, column in network.attributes.items():
        if _PRICE.fullmatch(name):
            if not all(map(is_blank, column[network.server_count :])):
                notes.inform("Did not use the price of switches, which no placement changes.")
        elif len(unpriced) == len(prices) and {"price", "cost"} & set(words_in(name)):
            notes.warn(f"Did not use {name!r} as what a server costs a year; name it 'price'.")
    tariff = money_tariff(network, services, options)
    is_free = not (tariff.per_watt or tariff.per_server.any() or tariff.per_copy.any())
    if options.minimise == "cost" and services and is_free:
        raise InputError(
            "--minimise cost needs a price, and nothing has one. Give servers or VNFs a `price` "
            "for a year, or give --energy-price for a kWh."
        )


def _server_prices(network: Network, source: str) -> Floats:
    """NaN where a server states none."""
    prices = np.full(network.server_count, np.nan)
    spellings = [name for name in network.attributes if _PRICE.fullmatch(name)]
    for name in sorted(spellings, key=lambda spelling: spelling == "price"):  # The last wins.
        for server, value in enumerate(network.attributes[name][: network.server_count]):
            if not is_blank(value):
                try:
                    prices[server] = _checked(value, name)
                except MismatchError as error:  # The fault is not in the services' file.
                    raise InputError(f"{source}, node {network.names[server]!r}: {error}") from None
    return prices


def _checked(value: Any, what: str) -> float:
    try:
        return checked_number(stated_price(value), what)
    except InputError:
        raise MismatchError(
            f"{what} is {abridged(value)!r}; give what it costs a year as a bare number of at "
            "least 0, such as 1200 or 99.5, with no currency or thousands separator."
        ) from None

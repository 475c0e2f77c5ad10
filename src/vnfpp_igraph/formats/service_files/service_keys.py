"""The keys of services and VNFs: how each is spelt, and how its value is read and written."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ...errors import InputError
from ...limits import MAX_CHAIN_LENGTH
from ...network.reading.labels import tidied_labels
from ...network.values import abridged
from ...problem.services import VNF, Service
from ...problem.unapplied import requests_among
from ...rules import SERVICE_KEYS, VNF_KEYS
from ...units.quantities import (
    AMOUNT,
    COUNT,
    PACKET_SIZE,
    RATE,
    Measure,
    as_written,
    measure_of_resource,
)
from .. import fields
from ..tables.rate_lists import split_rates

# Each key beside the name and the chain, with the kind of its value, in the order of writing.
SERVICE_KINDS = {"arrival_rate": "number", "ingress": "name", "egress": "name"}
VNF_KINDS = {"size": "number", "service_rate": "number", "queue_length": "number"}
SERVICE_KINDS |= {"sources": "rates", "packet_size": "number"}
VNF_KINDS |= {"traffic_ratio": "share", "image": "name", "pool": "name", "price": "price"}
SERVICE_KINDS |= {key.name: key.kind for key in SERVICE_KEYS}
VNF_KINDS |= {key.name: key.kind for key in VNF_KEYS}
KINDS = SERVICE_KINDS | VNF_KINDS
# Files may have these for other ends, so nothing about them is refused on reading.
LENIENT = ("price", "survive")
# Where we write what was asked for in other words, so that a run goes on saying it.
UNAPPLIED = "unapplied"
# Release 0.2.0 knows these keys. It would pass over any other, so a file with one is marked.
FIRST_KEYS = {
    *("name", "arrival_rate", "ingress", "egress", "sources", "packet_size", "max_latency"),
    *("max_loss", "pinned", "min_instances", "max_instances", "spread", "vnfs", "size", "sizes"),
    *("service_rate", "queue_length", "traffic_ratio", "image", "requires"),
}
RECENT = [key for key in KINDS if key not in FIRST_KEYS]
REQUIRED = ("size", "service_rate")
_DEFAULTS: dict[str, Any] = {"sources": {}, "traffic_ratio": 1}
_DEFAULTS |= dict.fromkeys(("ingress", "egress", "packet_size", "image", "price", "pool"))
_DEFAULTS |= {key.name: key.default for key in (*SERVICE_KEYS, *VNF_KEYS)}
_MEASURES = {"arrival_rate": RATE, "sources": RATE, "service_rate": RATE}
_MEASURES |= {"size": AMOUNT, "packet_size": PACKET_SIZE}
_MEASURES |= {key.name: key.measure for key in (*SERVICE_KEYS, *VNF_KEYS) if key.measure}

_SYNONYMS = {
    # A bare `rate` is whichever of the two is lacking.
    "arrival_rate": [
        "traffic",
        "traffic rate",
        "peak traffic",
        "busy hour traffic",
        "arrivals",
        "offered load",
        "input rate",
        "demand",
        "rate",
    ],
    "size": ["vnf size", "cores", "cpu cores", "vcpus", "vcpu", "cpus", "cpu"],
    "service_rate": ["processing rate", "vnf rate", "throughput", "rate"],
    "queue_length": ["queue", "queue size", "buffer", "buffer size", "buffer length"],
    "ingress": ["entry", "entry point", "enters at"],
    "egress": ["exit", "exit point", "leaves at", "exits at"],
    "sources": ["traffic sources", "source rates"],
    "packet_size": [
        "mean packet size",
        "average packet size",
        "avg packet size",
        "packet length",
        "avg packet",
        "average packet",
    ],
    "image": ["container image", "docker image"],
    "traffic_ratio": ["output ratio", "ratio"],
}
_WORDS_FOR = {"instances": ["replicas"], "latency": ["delay"], "loss": ["packet loss"]}
_PHRASES_FOR = {
    "max": ["max {}", "maximum {}", "{} max", "{} limit", "{} budget", "{} sla"],
    "min": ["min {}", "minimum {}", "{} min"],
}


def synonyms_of(key: str) -> list[str]:
    """Return what else people call a key."""
    bound, _, measure = key.partition("_")
    measures = [measure, *_WORDS_FOR.get(measure, [])]
    words = [phrase.format(word) for phrase in _PHRASES_FOR.get(bound, []) for word in measures]
    words += _SYNONYMS.get(key, [])
    if KINDS[key] == "name":
        words += [f"{word} {noun}" for word in [key, *words] for noun in ("node", "name")]
    if KINDS[key] == "labels":
        verb = key.removesuffix("s")
        words += [f"{verb.removesuffix('e')}ed labels", f"{verb}ments"]
        words += ["labels"] * (list(KINDS.values()).count("labels") == 1)
    return words


def measure_of(key: str) -> Measure:
    """`key` may also be the column for one of several amounts."""
    is_resource = KINDS.get(key, "amounts") == "amounts"
    return measure_of_resource(key) if is_resource else _MEASURES.get(key, COUNT)


def amount_prefix(key: str) -> str:
    """Return how the columns start for a key that holds amounts: `size_` for `sizes`."""
    return key.removesuffix("s") + "_"


def amount_column(heading: str) -> str | None:
    """Return `size_ram` for `Size RAM`."""
    for key in (key for key, kind in KINDS.items() if kind == "amounts"):
        if match := re.fullmatch(rf"(?is){amount_prefix(key)[:-1]}s?[\s_-](.+)", heading):
            return amount_prefix(key) + match[1].strip().lower()
    return None


def check_length(chain: list[Any]) -> None:
    """Refuse an overlong chain before any time goes into its VNFs."""
    if len(chain) > MAX_CHAIN_LENGTH:
        raise InputError(f"the chain has {len(chain):,} VNFs; the limit is {MAX_CHAIN_LENGTH:,}.")


def read_value(key: str, value: object) -> Any:
    """`key` may also be the column for one of several amounts."""
    if key == "pool" and isinstance(value, bool):
        return value
    return _READERS[KINDS.get(key, "number")](value, key)


def vnf_of(values: Mapping[str, Any]) -> VNF:
    arguments = {key: read_value(key, values[key]) for key in VNF_KINDS if key in values}
    return VNF(fields.name(values["name"], "the name"), **arguments)


def service_of(
    values: Mapping[str, Any], vnfs: list[VNF], ignored: Iterable[tuple[Any, Any]] = ()
) -> Service:
    if not vnfs:
        raise InputError("'vnfs' is empty; list at least one VNF.")
    arguments = {key: read_value(key, values[key]) for key in SERVICE_KINDS if key in values}
    name = fields.name(values["name"], "the name")
    return Service(name, vnfs=vnfs, _unapplied=requests_among(ignored), **arguments)


def service_data(service: Service) -> dict[str, Any]:
    """Return plain JSON data, without the keys that have their defaults."""
    vnfs = [_stated(vnf, VNF_KINDS) for vnf in service.vnfs]
    data = _stated(service, SERVICE_KINDS) | {"vnfs": vnfs}
    if service.sources:
        del data["arrival_rate"]
    if service._unapplied:
        data[UNAPPLIED] = list(map(list, service._unapplied))
    return data


def has_recent_keys(services: Iterable[Mapping[str, Any]], but: Iterable[str] = LENIENT) -> bool:
    """Whether some of `service_data` has a key that earlier releases lack, `but` for some."""
    keys = {key for service in services for part in (service, *service["vnfs"]) for key in part}
    return not keys <= {*FIRST_KEYS, *but}


def _stated(owner: Service | VNF, kinds: Mapping[str, str]) -> dict[str, Any]:
    data: dict[str, Any] = {"name": owner.name}
    for key, kind in kinds.items():
        value = getattr(owner, key)
        if key not in _DEFAULTS or value != _DEFAULTS[key]:
            if isinstance(value, Mapping):
                value = {name: as_written(amount) for name, amount in value.items()}
            data[key] = list(value) if kind == "labels" else as_written(value)
    return data


def _labels(value: object, key: str) -> list[str]:
    # A placeholder gets this far only if it was marked as a name.
    if isinstance(value, str) and not fields.is_placeholder(value, "labels"):
        value = tidied_labels(value)
    labels = value if isinstance(value, list) else [value] if value else []
    text = ",".join(fields.name(label, f"a label in {key}") for label in labels)
    return list(filter(str.strip, text.split(",")))


def _amounts(value: object, key: str) -> Any:
    if not isinstance(value, dict):
        return abridged(value)
    stated = (item for item in value.items() if not fields.is_placeholder(item[1], "number"))
    return {name: fields.number(amount) for name, amount in stated}


def _rates(value: object, key: str) -> Any:
    if isinstance(value, str):
        value = split_rates(value, key)
    if not isinstance(value, dict):
        return abridged(value)
    return {fields.name(node, "a source"): fields.number(rate) for node, rate in value.items()}


_READERS: dict[str, Callable[[Any, str], Any]] = {
    "name": fields.name,
    "number": lambda value, key: fields.number(value),
    "share": lambda value, key: fields.share(value),
    "flag": lambda value, key: fields.flag(value),
    "price": lambda value, key: value if type(value) in (float, int) else abridged(str(value)),
    "labels": _labels,
    "amounts": _amounts,
    "rates": _rates,
}

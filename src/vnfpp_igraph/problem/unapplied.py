"""What a file of services asks for in words that are no key, and what would do it instead."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..errors import some_of
from ..network.values import abridged, is_blank, words_in
from .problem import Problem

_SURVIVE = "--survive server keeps every service within its limits when any one server fails"
# The first whose words are in the key gives the remedy.
_REMEDIES = [
    (
        r"anti affinity|antiaffinity|separat\w*|divers\w*|disjoint",
        "spread: true keeps a service's instances on different servers, and apart: NAME keeps "
        "services apart.",
    ),
    (
        r"geo\w*|multi (az|zone|site)|(failure|fault) domains?|disaster|dr",
        "spread: zone keeps instances in different zones, and --survive zone sizes them for the "
        "loss of one.",
    ),
    (
        r"redundan\w*|resilien\w*|ha|failover|fail over|standby|spares?|backups?|protect\w*|"
        r"surviv\w*|availability(?! zone)|uptime|reliab\w*|nines|fault toleran\w*",
        f"{_SURVIVE}; so too for a zone, a switch or a link.",
    ),
    (
        r"isolat\w*|dedicated|exclusive|apart",
        "Services with the same apart: NAME share no server.",
    ),
    (
        r"shar(ed|ing|e?able)|pool\w*|(auto ?)?scal\w*",
        "VNFs with the same pool: NAME share copies, which scale apart from their chains.",
    ),
    (
        r"utili[sz]ation|headroom|load|margin|oversubscription",
        "max_load limits the load of each copy, and --max-utilisation that of each link.",
    ),
    (
        r"growth|forecast|peak|burst",
        "--growth 20% adds to all traffic; or raise the arrival_rate.",
    ),
    (
        r"replicas?|instances?|copies|count|qty|quantity|licen[cs]es",
        "min_instances and max_instances say how many copies of a chain may run.",
    ),
    (
        r"costs?|prices?|capex|opex|licen[cs](e|ing)|fees?",
        "Call it price, for what a copy costs a year. That counts with --minimise cost.",
    ),
    (
        r"jitter|p\d*|percentile",
        "max_latency limits the mean, and simulate gives percentiles.",
    ),
    (
        r"sla|slo|qos|latency|delay|rtt|loss|drops?",
        "max_latency and max_loss set a service's limits.",
    ),
    (
        r"priority|critical\w*|tier",
        "All services count alike; give the ones that matter a max_latency and a max_loss.",
    ),
    (
        r"ingress|egress|enters?|entry|leaves?|exits?|origin|destination|gateway",
        "ingress and egress name the nodes where a service's traffic enters and leaves.",
    ),
    (
        r"affinity|selector|zones?|sites?|regions?|location|racks?|hosts?|servers?|nodes?|"
        r"placement|sr ?iov|dpdk|numa|accelerat\w*|(smart ?)?nics?",
        "requires: LABEL keeps a VNF on the servers that have that label.",
    ),
    (
        r"disk|storage|huge ?pages",
        "A column like size_disk, or sizes: {disk: 40}, draws on the servers' capacity_disk.",
    ),
    (
        r"bandwidth|throughput|traffic",
        "arrival_rate is a service's traffic, and service_rate what a VNF can carry.",
    ),
    (
        r"order|position|step|sequence|seq|after|before|next",
        "VNFs are chained as they are listed, or by whole numbers under order.",
    ),
    (
        r"status|state|lifecycle|enabled?|disabled?|active",
        "Every service and VNF that is listed is placed; delete those that should not be.",
    ),
]
_NO_KEY = "No key or option does that. If it is only a remark, call it 'note'."
_REMARK = re.compile(
    "notes?|comments?|remarks?|descr\\w*|desc|purpose|owners?|contact|e ?mail|team|department"
    "|customer|tenant|vendor|supplier|product|model|version|release|type|kind|category|name|id|no"
    "|number|ref\\w*|ticket|url|link|docs?|date|updated|created|author|tags?|cost cent(er|re)"
    "|metadata|annotations?"
)
_ASKS_NOTHING = re.compile(r"(?i)no|n|false|off|0|n\+0|best.effort|any")
_IN_USE = re.compile(r"(?i)yes|y|true|on|1|active|enabled|live|up|running|prod\w*|in.(use|service)")
_SPARES = re.compile(r"(?i)\d?n ?\+ ?[1-9mk]|2n|1 ?[+:] ?1|active.(active|standby|passive)")
_MOST_SHOWN = 8


@dataclass(frozen=True)
class Unapplied:
    """A key that some services state, and that had no effect. `remedy` names what would."""

    key: str
    values: list[str]
    services: list[str]
    remedy: str


def requests_among(ignored: Iterable[tuple[object, object]]) -> tuple[tuple[str, str], ...]:
    """Return the ignored keys and values that may ask for something, unlike a note or an owner."""
    stated = ((str(key).strip(), abridged(value)) for key, value in ignored if not is_blank(value))
    pairs = ((key, str(v).lower() if isinstance(v, bool) else str(v).strip()) for key, v in stated)
    return tuple(dict.fromkeys(pair for pair in pairs if _remedy(*pair)))


def unapplied_in(problem: Problem) -> list[Unapplied]:
    found: dict[tuple[str, str], tuple[dict[str, None], dict[str, None]]] = {}
    # Surviving the loss of a zone, or of any domain, covers that of a server.
    kinds = {*problem.options.survive}
    kinds |= {"server"} if kinds - {"link", "switch"} else set()
    given = [f"--survive {kind} " for kind in kinds]
    for service in problem.services:
        unread = [] if problem.options.survive else [("survive", service.survive)]
        for key, value in (*service._unapplied, *requests_among(unread if service.survive else ())):
            if (remedy := _remedy(key, value)) and not any(each in remedy for each in given):
                values, names = found.setdefault((key, remedy), ({}, {}))
                values[value] = names[service.name] = None
    listed = [Unapplied(k, list(vs), list(names), how) for (k, how), (vs, names) in found.items()]
    return sorted(listed, key=lambda each: each.remedy == _NO_KEY)


def unapplied_lines(unapplied: Sequence[Unapplied]) -> list[str]:
    lines = [
        f"  {abridged(each.key)}: {some_of(each.values, 3)}, for {some_of(each.services, 3)}. "
        + each.remedy
        for each in unapplied[:_MOST_SHOWN]
    ]
    if more := [each.key for each in unapplied[_MOST_SHOWN:]]:
        lines.append(f"  And {some_of(more)}.")
    return ["Asked for, but NOT applied:", *lines] if lines else []


@lru_cache(maxsize=1024)
def _remedy(key: str, value: str) -> str | None:
    words = " ".join(words_in(key[:200]))

    def says(pattern: str) -> bool:
        return re.search(rf"\b({pattern})\b", words) is not None

    if _SPARES.fullmatch(value):
        return f"{_SURVIVE}."
    is_idle = _IN_USE if says("status|state|lifecycle|enabled?|active") else _ASKS_NOTHING
    if is_idle.fullmatch(value) or (key.isascii() and not words) or _REMARK.fullmatch(words):
        return None
    remedy = next((remedy for pattern, remedy in _REMEDIES if says(pattern)), None)
    return remedy or (None if says(_REMARK.pattern) else _NO_KEY)

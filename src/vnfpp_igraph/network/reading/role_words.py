"""What the words that people use for a node's role say about hosting VNFs."""

import re
from enum import IntEnum
from unicodedata import normalize

from ..values import is_blank, words_in


class Kind(IntEnum):
    UNSTATED = 0
    UNKNOWN = 1
    SERVER = 2
    SWITCH = 3
    ROUTER = 4  # hosts only where nothing else could, as in a backbone
    TIER = 5  # a layer of switches in a data centre, but a site in a backbone
    LEAF = 6  # a switch beside spines or servers, but an end node in a tree
    APPLIANCE = 7


_SERVERS = {
    *("server", "srv", "host", "compute", "computer", "computing", "hypervisor", "worker"),
    *("blade", "baremetal", "metal", "machine", "esx", "esxi", "kvm", "nfvi", "gpu"),
    *("vmware", "vsphere", "proxmox", "xen", "hyperv", "hci", "openshift", "dgx"),
}
_TIERS = {"core", "edge", "access", "distribution", "border", "gateway", "hub", "fabric"}
# These may stand beside a word for a server. Others may not: a "DNS server" hosts no VNF.
_QUALIFIERS = _TIERS | {
    *("node", "physical", "virtual", "bare", "rack", "leaf", "cpu", "vm", "nfv", "vnf"),
    *("cloud", "mec", "app", "application", "linux", "kubernetes", "openstack", "nova", "end"),
}
_OTHERS = {
    Kind.SWITCH: {
        *("switch", "switche", "vswitch", "sw", "tor", "eor", "top", "spine", "superspine"),
        *("aggregation", "aggregate", "aggr", "agg", "bridge", "ovs", "rsw", "fsw", "ssw", "csw"),
        *("torrouter", "borderleaf", "serverleaf"),
    },
    Kind.ROUTER: {"router", "rtr"},
    Kind.LEAF: {"leaf", "leave"},
    Kind.APPLIANCE: {
        *("storage", "master", "controller", "control", "management", "firewall", "balancer"),
        *("loadbalancer", "client", "console", "pdu", "peer", "external"),
    },
    Kind.TIER: _TIERS,
}
_TRUTHS = dict.fromkeys(("true", "yes", "y", "t", "1", "1.0"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "n", "f", "0", "0.0"), False)


def kind_of(role: str) -> Kind:
    """Read a role such as `Compute node`, `tor-switch` or `control-plane,worker`."""
    if is_blank(role):
        return Kind.UNSTATED
    parts = [_singulars(part) for part in re.split("[,;|]", normalize("NFKC", role))]
    if any(words & _SERVERS and words <= _SERVERS | _QUALIFIERS for words in parts):
        return Kind.SERVER
    words = set().union(*parts)
    if re.fullmatch(r"(?i)(cpu|nfv|vnf|mec|openstack|hyper-v)[ _-]?nodes?|hyper-v", role.strip()):
        return Kind.SERVER
    if re.fullmatch(r"(?i)t(ier)?[ _-]?\d", role.strip()):
        return Kind.TIER
    return next((kind for kind, known in _OTHERS.items() if words & known), Kind.UNKNOWN)


def truth_of(text: str) -> bool | None:
    return _TRUTHS.get(text.strip().lower())


def kinds_of_flag(attribute: str) -> dict[bool, Kind] | None:
    """Return what true and false mean in an attribute such as `is_server`, if its name tells."""
    name = re.sub("^(is|can)", "", "".join(words_in(attribute)))
    name = re.sub("node$", "", name)
    if name in _SERVERS:
        return {True: Kind.SERVER, False: Kind.SWITCH}
    if name in ("switch", "router", "tor", "spine"):
        return {True: kind_of(name), False: Kind.UNSTATED}
    return None


def _singulars(text: str) -> set[str]:
    known = _SERVERS | _QUALIFIERS
    text = re.sub(r"(?i)\bk[38]s", "kubernetes ", text)
    # Letter case may part words, as in `ComputeNode`, or not, as in `ToR`.
    words = {*words_in(text)} if not re.search(r"\bToR|ESXi", text) else {*words_in(text.lower())}
    words = {re.sub("(?<=...)node$", "", word) for word in words if len(word) > 1}
    return {word if word in known or word == "ovs" else word.removesuffix("s") for word in words}

"""The rules that a placement must obey, one to a module.

Each module here whose name has no leading underscore defines one subclass of `AppliedRule`, and is
found without being listed anywhere. Its `keys` become keyword arguments of `Service` or `VNF`, and
keys and columns of service files.
"""

import pkgutil
from importlib import import_module

from ._own.applied import OwnRule
from ._rule import AppliedRule, FailedPart, Figures, Inputs, Key, PlacedVnfs, Prospects, Violation
from ._tables import Copies, RuleTables

__all__ = [
    "RULES",
    "SERVICE_KEYS",
    "VNF_KEYS",
    "AppliedRule",
    "Copies",
    "FailedPart",
    "Figures",
    "Inputs",
    "Key",
    "OwnRule",
    "PlacedVnfs",
    "Prospects",
    "RuleTables",
    "Violation",
]

RULES: tuple[type[AppliedRule], ...] = tuple(
    value
    for name in sorted(module.name for module in pkgutil.iter_modules(__path__))
    if not name.startswith("_")
    for value in vars(import_module(f"{__name__}.{name}")).values()
    if isinstance(value, type) and value.__module__ == f"{__name__}.{name}"
    if issubclass(value, AppliedRule)
)
SERVICE_KEYS = tuple(key for rule in RULES for key in rule.keys if key.owner == "service")
VNF_KEYS = tuple(key for rule in RULES for key in rule.keys if key.owner == "vnf")

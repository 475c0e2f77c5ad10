"""Checks on single numbers given by a caller."""

from numbers import Real

from .errors import InputError
from .limits import MAX_NUMBER


def checked_number(value: object, what: str, least: float = 0.0, most: float = MAX_NUMBER) -> float:
    """Return `value` as a float, or raise an error that names `what`."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= value <= most:  # type: ignore[operator]
        return float(value)
    if most < MAX_NUMBER or (isinstance(value, Real) and value > most):  # type: ignore[operator]
        wanted = f"a number from {least:g} to {most:g}"
    else:
        wanted = "a positive number" if 0 < least < 1e-9 else f"a number of at least {least:g}"
    raise InputError(f"{what} is {value!r}; give {wanted}.")


def checked_count(value: object, what: str, least: int = 1, most: int = 2**63 - 1) -> int:
    """Return `value` as an int, or raise an error that names `what`."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= value <= most:  # type: ignore[operator]
        whole = int(value)  # type: ignore[call-overload]
        if whole == value:
            return whole
    bounds = f"of at least {least}" if most == 2**63 - 1 else f"from {least} to {most:,}"
    raise InputError(f"{what} is {value!r}; give a whole number {bounds}.")

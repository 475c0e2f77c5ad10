"""Remembers the types of built-in operations, which numba works out afresh at each use."""

from typing import Any, ClassVar

from numba.core import types
from numba.core.types.misc import unliteral


class RememberingTypes:
    """Stands in for numba's typing context."""

    _known: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        is_built_in = isinstance(function, types.Function) or not isinstance(function, types.Type)
        if keywords or not is_built_in:
            return self._context.resolve_function_type(function, arguments, keywords)
        if is_extreme(function, arguments):
            common = self._context.unify_types(*map(unliteral, arguments))
            return common(common, common)
        return self._recall("resolve_function_type", function, tuple(arguments), ())

    def resolve_getattr(self, kind: Any, name: str) -> Any:
        return self._recall("resolve_getattr", kind, name)

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self._recall("resolve_setitem", target, index, value)

    def resolve_static_getitem(self, value: Any, index: Any) -> Any:
        if isinstance(value, types.Array) and not isinstance(index, str):
            return None  # Only the name of a field has to be constant.
        return self._context.resolve_static_getitem(value=value, index=index)

    def _recall(self, method: str, *arguments: Any) -> Any:
        key = (method, *arguments)
        if key not in self._known:
            is_call = method == "resolve_function_type"
            given = (*arguments[:-1], {}) if is_call else arguments
            self._known[key] = getattr(self._context, method)(*given)
        return self._known[key]


def is_extreme(function: Any, arguments: Any) -> bool:
    """Tell a `min` or `max` of two numbers, for which numba would compile a function."""
    return (
        getattr(function, "typing_key", None) in (min, max)
        and len(arguments) == 2
        and all(isinstance(each, types.Integer | types.Float) for each in arguments)
    )

"""Lets compiled functions share a named tuple of arrays by its address.

numba passes a tuple as all the words of all its arrays. For a state of forty arrays, a call would
cost more than most routines do, and take far longer to compile.
"""

from functools import cache
from typing import Any

from llvmlite.ir import ArrayType, IntType
from numba.core import cgutils, ir, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.registry import cpu_target
from numba.core.types.containers import BaseNamedTuple
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

_WORD = 8


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.target._code  # Hashing the whole tuple at every use is slow.

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return "Reference", (self._code,)  # type: ignore[attr-defined]


def _is_shared(kind: Any) -> bool:
    """Tell whether a type is a named tuple with an array somewhere in it."""
    return isinstance(kind, BaseNamedTuple) and any(
        isinstance(field, types.Array) or _is_shared(field) for field in kind
    )


@cache
def _offsets_in(kind: Any) -> list[int]:
    """Return the byte at which each field begins, followed by the size of the whole."""
    context, offsets = cpu_target.target_context, [0]
    for field in kind:
        if _is_shared(field):
            size = _offsets_in(field)[-1]
        else:
            size = context.get_abi_sizeof(context.get_value_type(field))
        offsets.append(offsets[-1] + -(-size // _WORD) * _WORD)
    return offsets


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if _is_shared(field) else field


def _field_at(context: Any, builder: Any, kind: Any, pointer: Any, index: int) -> Any:
    address = builder.gep(pointer, [cgutils.intp_t(_offsets_in(kind)[index])], inbounds=True)
    if _is_shared(kind[index]):
        return address
    return builder.bitcast(address, context.get_value_type(kind[index]).as_pointer())


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = _field_at(context, builder, reference.target, pointer, index)
    return field if _is_shared(reference.target[index]) else builder.load(field)


def _write_fields(context: Any, builder: Any, kind: Any, pointer: Any, value: Any) -> None:
    for index, field in enumerate(kind):
        address = _field_at(context, builder, kind, pointer, index)
        if _is_shared(field):
            _write_fields(context, builder, field, address, builder.extract_value(value, index))
        else:
            builder.store(builder.extract_value(value, index), address)


@intrinsic
def _by_reference(typing_context: Any, kind: Any) -> Any:
    """Stand for a named tuple, and the ones within it, until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = ArrayType(IntType(8 * _WORD), _offsets_in(kind)[-1] // _WORD)
        pointer = builder.bitcast(cgutils.alloca_once(builder, words), cgutils.voidptr_t)
        _write_fields(context, builder, kind, pointer, arguments[0])
        return pointer

    return Reference(kind)(kind), generate


@register_pass(mutates_CFG=False, analysis_only=False)
class ShareTuples(FunctionPass):
    """Has `argument = _by_reference(argument)` come first, for each named tuple of arrays."""

    _name = "vnfpp_share_tuples"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        block = state.func_ir.blocks[min(state.func_ir.blocks)]
        statements, block.body = block.body, []
        for statement in statements:
            value, place = getattr(statement, "value", None), statement.loc
            if isinstance(value, ir.Arg) and _is_shared(state.args[value.index]):
                whole, sharer = block.scope.make_temp(place), block.scope.make_temp(place)
                block.append(ir.Assign(value, whole, place))
                block.append(ir.Assign(ir.Global("share", _by_reference, place), sharer, place))
                statement.value = ir.Expr.call(sharer, [whole], (), place)
            block.append(statement)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True

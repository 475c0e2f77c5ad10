"""Writes the commonest operations in few instructions, and leaves the others to numba.

numba copies an array's description onto the stack to read one element, and keeps most variables
there. LLVM removes all that, but writing and removing it was most of the time that compiling took.
"""

import operator
from collections import Counter
from typing import Any, ClassVar

from llvmlite.ir import Constant, Ret
from numba.core import cgutils, ir, types
from numba.core.callconv import RETCODE_OK
from numba.core.lowering import Lower
from numba.core.types.containers import BaseTuple

from .inference import is_extreme
from .references import Reference, offsets_in

_ZERO, _ONE = cgutils.intp_t(0), cgutils.intp_t(1)
# LLVM would put a routine of any length into its only caller, which is then slow to optimise.
_LONGEST_INLINED = 150


class BriefLower(Lower):
    """Only for functions in SSA form that count no references."""

    _operations: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def init(self) -> None:
        self._values: dict[str, Any] = {}
        self._in_registers = _assigned_once_before_use(self.blocks)
        self._singly_assigned_vars: set[str] = set()
        self._blk_local_varmap: dict[str, Any] = {}

    def setup_function(self, description: Any) -> None:
        super().setup_function(description)
        # Nothing writes through a reference, so the addresses of its arrays can stay in registers.
        arguments = iter(self.call_conv.get_arguments(self.function))
        for kind in description.argtypes:
            words = [next(arguments) for _ in self.context.get_arg_packer([kind]).argument_types]
            if isinstance(kind, Reference):
                words[0].add_attribute("noalias")
                words[0].attributes.dereferenceable = offsets_in(kind.target)[-1]
                words[0].attributes.align = 8

    def post_lower(self) -> None:
        super().post_lower()
        length = sum(len(block.instructions) for block in self.function.blocks)
        if length > _LONGEST_INLINED and not self.fndesc.inline:
            self.function.attributes.add("noinline")
        endings = [block.terminator for block in self.function.blocks]
        self.library.may_raise = any(
            isinstance(end, Ret) and end.return_value is not RETCODE_OK for end in endings
        )

    def lower_block(self, block: Any) -> None:
        for statement in block.body:
            self.loc = statement.loc
            if isinstance(statement, ir.Assign):
                name = statement.target.name
                self.storevar(self.lower_assign(self.typeof(name), statement), name)
            else:
                self.lower_inst(statement)

    def loadvar(self, name: str) -> Any:
        if name in self._in_registers:
            return self._values[name]
        return self.builder.load(self._slot(name))

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._in_registers:
            self._values[name] = value
        else:
            self.builder.store(value, self._slot(name))

    def _slot(self, name: str) -> Any:
        if name not in self.varmap:
            kind = self.context.get_value_type(self.typeof(name))
            self.varmap[name] = cgutils.alloca_once(self.builder, kind)
        return self.varmap[name]

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        if expression.op in ("getiter", "iternext"):
            kind, value = self.typeof(expression.value.name), self.loadvar(expression.value.name)
            if kind == types.range_state64_type:
                return self._start_loop(value)
            if kind == types.range_iter64_type:
                return self._advance_loop(value, result_type)
        if expression.op == "static_getitem" and expression.index_var is not None:
            array, index = expression.value, expression.index_var
            if self._is_element(array, index):
                signature = self.fndesc.calltypes[expression]
                return self.lower_getitem(result_type, expression, array, index, signature)
        return super().lower_expr(result_type, expression)

    def lower_binop(self, result_type: Any, expression: Any, function: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        is_plain = all(
            type(kind) in (types.Integer, types.Float, types.Boolean) for kind in signature.args
        )
        if not is_plain or function in (
            operator.pow,
            operator.ipow,
        ):  # A constant power is multiplied out.
            return super().lower_binop(result_type, expression, function)
        operands = map(self._cast_var, (expression.lhs, expression.rhs), signature.args)
        value = self._apply(function, signature.args, tuple(operands))
        return self.context.cast(self.builder, value, signature.return_type, result_type)

    def _apply(self, function: Any, kinds: tuple[Any, ...], operands: tuple[Any, ...]) -> Any:
        if (function, kinds) not in self._operations:
            typing = self.context.typing_context
            function_type = typing.resolve_value_type(function)
            signature = function_type.get_call_type(typing, kinds, {})
            self._operations[function, kinds] = function_type, signature
        return self.context.get_function(*self._operations[function, kinds])(self.builder, operands)

    # Arrays

    def lower_getitem(
        self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any
    ) -> Any:
        if not self._is_element(array, index):
            return super().lower_getitem(result_type, expression, array, index, signature)
        element = self.typeof(array.name).dtype
        value = self.context.unpack_value(self.builder, element, self._address(array, index))
        return self.context.cast(self.builder, value, element, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        if not self._is_element(array, index):
            return super().lower_setitem(array, index, value, signature)
        element, given = self.typeof(array.name).dtype, signature.args[2]
        stored = self.context.cast(self.builder, self._cast_var(value, given), given, element)
        self.context.pack_value(self.builder, element, stored, self._address(array, index))

    def _is_element(self, array: Any, index: Any) -> bool:
        kind, indices = self.typeof(array.name), _members(self.typeof(index.name))
        return (
            type(kind) is types.Array
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(indices))
            and all(isinstance(each, types.Integer) for each in indices)
        )

    def _address(self, array: Any, index: Any) -> Any:
        builder, index_type = self.builder, self.typeof(index.name)
        indices = [self.loadvar(index.name)]
        if isinstance(index_type, BaseTuple):
            indices = cgutils.unpack_tuple(builder, indices[0], len(index_type))
        kind, value, offset = self.typeof(array.name), self.loadvar(array.name), None
        for axis, (along, along_type) in enumerate(zip(indices, _members(index_type), strict=True)):
            along = self.context.cast(builder, along, along_type, types.intp)
            size = self._part(kind, value, "shape", axis)
            if along_type.signed and getattr(along_type, "literal_value", -1) < 0:
                from_end = builder.add(along, size)
                along = builder.select(builder.icmp_signed("<", along, _ZERO), from_end, along)
            offset = along if offset is None else builder.add(builder.mul(offset, size), along)
        return builder.gep(self._part(kind, value, "data"), [offset])

    def _part(self, kind: Any, array: Any, field: str, *within: int) -> Any:
        position = self.context.data_model_manager[kind].get_field_position(field)
        return self.builder.extract_value(array, [position, *within])

    # Loops. A range is (start, stop, step), and its iterator (address of the next, stop, step, _).

    def _start_loop(self, span: Any) -> Any:
        start, stop, step = cgutils.unpack_tuple(self.builder, span, 3)
        counter = cgutils.alloca_once(self.builder, start.type)
        self.builder.store(start, counter)
        return self._struct(types.range_iter64_type, [counter, stop, step])

    def _advance_loop(self, iterator: Any, pair_type: Any) -> Any:
        builder = self.builder
        counter, stop, step = cgutils.unpack_tuple(builder, iterator, 3)
        number = builder.load(counter)
        builder.store(builder.add(number, step, flags=["nsw"]), counter)
        is_within = builder.select(
            builder.icmp_signed(">", step, _ZERO),
            builder.icmp_signed("<", number, stop),
            builder.icmp_signed(">", number, stop),
        )
        return self._struct(pair_type, [number, is_within])

    def _struct(self, kind: Any, fields: list[Any]) -> Any:
        whole = Constant(self.context.get_value_type(kind), None)
        for position, field in enumerate(fields):
            whole = self.builder.insert_value(whole, field, position)
        return whole

    # Calls

    def _lower_call_normal(self, function: Any, call: Any, signature: Any) -> Any:
        if isinstance(function, types.Dispatcher):
            callee = function.dispatcher.overloads[tuple(signature.args)]
            if not getattr(callee.library, "may_raise", True):
                return self._call_unchecked(function, call, signature, callee)
        elif not (call.kws or call.vararg):
            built_in, kinds = getattr(function, "typing_key", None), signature.args
            if is_extreme(function, kinds):
                first, second = map(self._cast_var, call.args, kinds)
                beats = operator.gt if built_in is max else operator.lt
                return self.builder.select(
                    self._apply(beats, kinds, (second, first)), second, first
                )
            if built_in is len and type(kinds[0]) is types.Array and kinds[0].ndim:
                return self._part(kinds[0], self._cast_var(call.args[0], kinds[0]), "shape", 0)
            if (
                built_in is range
                and signature.return_type == types.range_state64_type
                and len(kinds) < 3
            ):
                bounds = [_ZERO, *map(self._cast_var, call.args, kinds)][-2:]
                return self._struct(signature.return_type, [*bounds, _ONE])
        return super()._lower_call_normal(function, call, signature)

    def _call_unchecked(self, function: Any, call: Any, signature: Any, callee: Any) -> Any:
        builder, context = self.builder, self.context
        context.add_linking_libs([callee.library])
        values = self.fold_call_args(function, signature, call.args, call.vararg, call.kws)
        words = context.get_arg_packer(callee.fndesc.argtypes).as_arguments(builder, values)
        declared = self.module.globals.get(callee.fndesc.mangled_name)
        declared = declared or context.declare_function(self.module, callee.fndesc)
        result_place, exception_place = (argument.type for argument in declared.args[:2])
        result = cgutils.alloca_once(builder, result_place.pointee)
        builder.call(declared, [result, exception_place(None), *words])
        return context.get_returned_value(builder, signature.return_type, builder.load(result))


def _members(kind: Any) -> tuple[Any, ...]:
    return tuple(kind) if isinstance(kind, BaseTuple) else (kind,)


def _assigned_once_before_use(blocks: Any) -> set[str]:
    """Find the variables that need no place in memory, given the order of the blocks."""
    assigned: Counter[str] = Counter()
    used_early: set[str] = set()
    for _, block in sorted(blocks.items()):
        for statement in block.body:
            target = statement.target if isinstance(statement, ir.Assign) else None
            used = [each.name for each in statement.list_vars() if each is not target]
            used_early.update(name for name in used if name not in assigned)
            if target is not None:
                assigned[target.name] += 1
    return {name for name, count in assigned.items() if count == 1} - used_early

"""The passes that a kernel and a routine go through."""

import gc
from types import CodeType
from typing import Any

import numba
from numba.core import ir, typed_passes, untyped_passes
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass

from .inference import RememberingTypes
from .linking import KernelLibrary, RoutineLibrary
from .lowering import BriefLower
from .references import by_reference, is_shared


@register_pass(mutates_CFG=False, analysis_only=False)
class _ShareTuples(FunctionPass):
    """Has `argument = by_reference(argument)` come first, for each named tuple of arrays."""

    _name = "vnfpp_share_tuples"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        block = state.func_ir.blocks[min(state.func_ir.blocks)]
        statements, block.body = block.body, []
        for statement in statements:
            value, place = getattr(statement, "value", None), statement.loc
            if isinstance(value, ir.Arg) and is_shared(state.args[value.index]):
                whole, sharer = block.scope.make_temp(place), block.scope.make_temp(place)
                block.append(ir.Assign(value, whole, place))
                block.append(
                    ir.Assign(ir.Global("by_reference", by_reference, place), sharer, place)
                )
                statement.value = ir.Expr.call(sharer, [whole], (), place)
            block.append(statement)
        state.func_ir._definitions = numba.core.ir_utils.build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _Inference(typed_passes.NopythonTypeInference):
    _name = "vnfpp_inference"

    def run_pass(self, state: Any) -> bool:
        context, state.typingctx = state.typingctx, RememberingTypes(state.typingctx)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = context


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "vnfpp_lowering"
    lowering_class = BriefLower


class RoutineCompiler(Compiler):
    _library: Any = RoutineLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        changes = self._changes()
        manager.passes = [
            (replacement, purpose)
            for step, purpose in manager.passes
            for replacement in changes.get(step, [step])
        ]
        manager.finalize()
        return [manager]

    def _changes(self) -> dict[Any, list[Any]]:
        """Say what takes the place of each pass that does not stay as it is."""
        changes: dict[Any, list[Any]] = {
            untyped_passes.IRProcessing: [untyped_passes.IRProcessing, _ShareTuples],
            untyped_passes.WithLifting: [],
            typed_passes.NopythonRewrites: [],  # They spare arrays that a kernel cannot allocate.
        }
        if not any(isinstance(each, CodeType) for each in self.state.func_id.code.co_consts):
            changes[untyped_passes.InlineClosureLikes] = []
        if not (numba.config.BOUNDSCHECK or self.state.flags.debuginfo):
            changes[typed_passes.NopythonTypeInference] = [_Inference]
            changes[typed_passes.IRLegalization] = []  # It marks where references are given up.
            changes[typed_passes.NativeLowering] = [_Lowering]
        return changes


class KernelCompiler(RoutineCompiler):
    _library = KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        # Looking for garbage among so many new objects would take a tenth of the time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()

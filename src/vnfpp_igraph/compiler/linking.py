"""Optimises a kernel once, with all its routines.

numba would link each routine with all those below it, then optimise it twice and make its machine
code, and do all that again in each caller.
"""

from collections.abc import Iterator
from typing import Any

import llvmlite.binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary

_WRAPPER = "_ZN7cpython"
# A higher level, or unrolling loops, takes longer to compile for no gain.
_LEVEL = 2
# LLVM would put a routine of any length into its only caller, which is then slow to optimise.
_MOST_INSTRUCTIONS_INLINED = 500


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class RoutineLibrary(_Library):
    """Holds a routine's code for the kernels that call it, and never runs it."""

    def add_ir_module(self, module: Any) -> None:
        for function in _defined_in(module):
            length = sum(len(block.instructions) for block in function.blocks)
            if length > _MOST_INSTRUCTIONS_INLINED and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: Any) -> None:
        """Stands in for the code generator's method, which would write into machine code."""

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class KernelLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # It only unpacks the arguments, once, and is longer than most kernels.
            if function.name.startswith(_WRAPPER):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._linking_libraries = list(_libraries_below(self, set()))
        self._exported = {each.name for each in _defined_in(self._final_module)}
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in _defined_in(self._final_module):
            if function.name not in self._exported:
                # Its arguments may now be rearranged, so no other code must find it by its name.
                function.linkage, function.name = "internal", f"{function.name}.own"
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(config.OPT), _LEVEL))
        tuning.loop_vectorization = bool(config.LOOP_VECTORIZE)
        tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def _defined_in(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


def _libraries_below(library: Any, seen: set[Any]) -> Iterator[Any]:
    for called in library._linking_libraries:
        if called not in seen:
            seen.add(called)
            called._ensure_finalized()
            yield called
            if isinstance(called, RoutineLibrary):  # Any other has linked its own.
                yield from _libraries_below(called, seen)

"""numba's own pipeline, with named tuples passed by address and routines left to their kernels."""

import gc
from typing import Any

from numba.core.compiler import Compiler
from numba.core.untyped_passes import IRProcessing

from .linking import KernelLibrary, RoutineLibrary
from .references import ShareTuples


class RoutineCompiler(Compiler):
    _library: Any = RoutineLibrary

    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.add_pass_after(ShareTuples, IRProcessing)
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # Looking for garbage among so many new objects would take a tenth of the time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class KernelCompiler(RoutineCompiler):
    _library = KernelLibrary

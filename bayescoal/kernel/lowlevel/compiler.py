"""Numba's compiler, less the work that the kernel has no use for.

Numba optimises each function and makes machine code for it, and then does both again within every
caller. Here the functions that only compiled code calls wait for the one that Python calls.
"""

from typing import Any

from numba import _dynfunc
from numba.core import codegen, compiler, compiler_machinery, typed_passes, untyped_passes

# These serve closures, comprehensions and arithmetic on whole arrays, none of which an inner function has.
_IDLE_PASSES = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)


class _Deferred(codegen.JITCodeLibrary):
    """LLVM code that is linked into its callers, and never run by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _DeferredLowering(typed_passes.NativeLowering):
    _name = "bayescoal_deferred_lowering"

    def run_pass(self, state: Any) -> bool:
        library = state.library = _Deferred(state.targetctx.codegen(), state.func_id.func_qualname)
        state.flags.no_compile = True
        super().run_pass(state)
        # Callers find a function's code by its Python wrapper, so there must be one, though it has no code.
        described = state.cr.fndesc
        module = described.lookup_module()
        wrapper = _dynfunc.make_function(module, described.qualname, "", 0, state.cr.env, ())
        state.targetctx.insert_user_function(wrapper, described, [library])
        state.cr = state.cr._replace(cfunc=wrapper)
        return True


class InnerCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            (_DeferredLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]

"""Numba's translation from Python to LLVM, without the work that a step does not need.

So a step defines no function and has no `with`, `raise` or `literal_unroll`. Nor may it use `:=`,
whose value Numba fails to type.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.types.functions import BaseFunction

_NEEDLESS_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "RewriteDynamicRaises"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass"),
    *("InlineInlinables", "InlineOverloads", "AnnotateTypes", "NoPythonSupportedFeatureValidation"),
    "IRLegalization",  # which adds a `del` for each variable, to count references
}


class Library(codegen.JITCodeLibrary):
    """Gathers the steps as they are, where Numba's own would optimise each."""

    def __init__(self, name: str) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)

    def _optimize_functions(self, module: Any) -> None:
        pass

    def linked(self) -> Any:
        """One module, with those of Numba's own functions that the steps call."""
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return self._final_module


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [p for p in pipeline.passes if p[0].__name__ not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


def translate(
    function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool, library: Library
) -> Any:
    """No reference counts, Python entry point or exceptions: a step is plain machine code."""
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites, flags.nrt = True, False
    flags.error_model, flags.forceinline = "numpy", inline
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(
        *contexts, function, arguments, None, flags, {}, library=library, pipeline_class=_Pipeline
    )


@contextmanager
def translating() -> Iterator[None]:
    """Holds Numba's compiler, and has it remember the type of each call until it is let go.

    It would search all the definitions of `+` half a dozen times for every `+` in a step.
    """
    known: dict[tuple[Any, ...], Any] = {}

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords:
            return search(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = search(function, context, arguments, keywords)
        return known[key]

    with global_compiler_lock:
        search, BaseFunction.get_call_type = BaseFunction.get_call_type, remembered
        try:
            yield
        finally:
            BaseFunction.get_call_type = search

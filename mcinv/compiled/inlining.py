"""Compiling a function that only other compiled code calls, at a fraction of the usual cost.

Numba optimises every function with all its callees, and makes machine code of it; and again in each caller,
for each set of the caller's options. Here each is translated once, and only entry points are optimised.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core import caching, codegen, compiler, utils
from numba.core.ccallback import CFunc
from numba.core.registry import cpu_target
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global

from .cached_code import cache_for


class _Unoptimised(codegen.JITCodeLibrary):
    """LLVM code that is only linked into its callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Runnable(_Unoptimised):
    """For Numba's own helpers, such as np.zeros, which it insists on being able to call."""

    _finalize_final_module = codegen.JITCodeLibrary._finalize_final_module


class _Entry(codegen.JITCodeLibrary):
    """Python calls it, and compiled code never does."""

    _optimize_functions = _Unoptimised._optimize_functions

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def serialize_using_object_code(self) -> tuple[str, str, tuple[bytes, bytes]]:
        """With its names alone beside the machine code. Parsing all its LLVM code would slow every start."""
        names = [
            function.name
            for function in self.get_defined_functions()
            if function.linkage == binding.Linkage.external
        ]
        stub = binding.parse_assembly(
            "".join(f'define void @"{name}"() {{ unreachable }}\n' for name in names)
        )
        return self.name, "object", (self._get_compiled_object(), stub.as_bitcode())


class EntryPipeline(compiler.Compiler):
    """Optimises the function, once, with all that it calls."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = _Entry(generator, function.__name__)
        self.state.library.enable_object_caching()
        usual, generator._library_class = generator._library_class, _Runnable
        try:
            return super().compile_extra(function)
        finally:
            generator._library_class = usual


def register(
    function: Callable[..., Any], choose: Callable[..., Any] | None = None, **options: object
) -> None:
    """Let compiled code call it; or instead, what `choose` gives for the arguments' types.

    `options` are Numba's flags.
    """

    @functools.cache
    def translated(arguments: tuple[types.Type, ...]) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        usual = {"error_model": "numpy", "forceinline": False, "fastmath": False}
        unneeded = dict.fromkeys(("no_compile", "no_cpython_wrapper", "no_cfunc_wrapper"), True)
        for name, value in (usual | unneeded | options).items():
            setattr(flags, name, value)
        library = _Unoptimised(context.codegen(), function.__name__)
        result = compiler.compile_extra(
            cpu_target.typing_context,
            context,
            choose(*arguments) if choose else function,
            arguments,
            None,
            flags,
            {},
            library,
        )
        context.insert_user_function(result.fndesc, result.fndesc, [library])
        return result

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Sequence[types.Type], keywords: Mapping[str, types.Type]) -> Signature:
            stated = utils.pysignature(function)
            # A constant argument gets no code of its own.
            arguments = map(types.unliteral, stated.bind(*args, **keywords).args)
            return translated(tuple(arguments)).signature.replace(pysig=stated)

        def get_impl_key(self, signature: Signature) -> object:
            return translated(signature.args).fndesc

    infer_global(function, types.Function(Template))


def compile_entry(function: Callable[..., Any]) -> Any:
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(pipeline_class=EntryPipeline, **options)(function)
    compiled._cache = cache_for(function)
    return compiled


def compile_callback(function: Callable[..., Any], signature: Signature) -> Any:
    compiled = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}, EntryPipeline
    )
    compiled._cache = cache_for(function)
    compiled.compile()
    return compiled


def check_private_names() -> None:
    """Raises AttributeError if this Numba lacks one that is used or overridden here."""
    for name in ("_optimize_functions", "_optimize_final_module", "_get_compiled_object"):
        getattr(codegen.JITCodeLibrary, name)
    for name in ("_module_pass_manager", "_library_class"):
        getattr(codegen.JITCPUCodegen, name)
    for owner, name in ((caching.FunctionCache, "_load_overload"), (compiler, "compile_extra")):
        getattr(owner, name)

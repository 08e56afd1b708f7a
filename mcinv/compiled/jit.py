"""How functions are compiled."""

import contextlib
import functools
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.typing import Signature

from ..errors import InputError
from .cache import KERNELS, source_fingerprint

if numba.config.DISABLE_JIT:
    raise InputError("NUMBA_DISABLE_JIT is set, but mcinv's sampler runs only compiled. Unset it.")
try:
    from .inlining import check_private_names, compile_callback, compile_entry, register

    check_private_names()
    IS_CACHED = True
except (ImportError, AttributeError):
    from .public_way import compile_callback, compile_entry, register

    IS_CACHED = False
    warnings.warn(
        f"Numba {numba.__version__} differs from those that mcinv knows, so it compiles in Numba's public "
        "way: more slowly, and at every start. Upgrade mcinv, or install an older Numba.",
        stacklevel=1,
    )

Function = TypeVar("Function", bound=Callable[..., Any])


def formula(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code inline it. It may not allocate."""
    register(function, forceinline=True, nrt=False)
    return function


def reduction(function: Function) -> Function:
    """A step whose sums may be taken in any order, so that they are vectorised."""
    register(function, nrt=False, fastmath={"reassoc", "contract"})
    return function


def step(function: Function) -> Function:
    """A larger piece of compiled code, which is called and not inlined. It may not allocate."""
    register(function, nrt=False)
    return function


def routine(function: Function) -> Function:
    """A piece of compiled code that allocates arrays."""
    register(function, nrt=True)
    return function


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and free of the GIL."""
    return cast(Function, compile_entry(function))


def callback(function: Callable[..., Any], signature: Signature, name: str) -> CFunc:
    """Compile a function to a C address. Copies of one function need a `name` each, for their cache files."""
    function.__qualname__ = function.__name__ = f"{name}_{source_fingerprint(KERNELS)}"
    return compile_callback(function, signature)


_python_formulas: dict[int, Callable[..., None]] = {}


def keep_python_formula(address: int, function: Callable[..., None]) -> None:
    _python_formulas[address] = function


def python_formula(address: int) -> Callable[..., None]:
    """What was compiled to the kernel at this address."""
    return _python_formulas[address]


def compiler_lock() -> contextlib.AbstractContextManager[object]:
    """Whoever forks holds it, so that no other thread does: that thread would be missing in the copy."""
    try:
        from numba.core.compiler_lock import global_compiler_lock
    except ImportError:
        return contextlib.nullcontext()
    return global_compiler_lock


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` if anything has to be compiled, rather than loaded, inside the block."""
    once, process = functools.cache(notify), os.getpid()

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if os.getpid() == process:
                once()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield

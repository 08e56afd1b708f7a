"""How functions are compiled."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.typing import Signature

from .cache import KERNELS, cache_for, source_fingerprint
from .inlining import EntryPipeline, register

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
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(pipeline_class=EntryPipeline, **options)(function)
    compiled._cache = cache_for(function)
    return cast(Function, compiled)


def callback(function: Callable[..., Any], signature: Signature, name: str) -> CFunc:
    """Compile a function to a C address. Copies of one function need a `name` each, for their cache files."""
    function.__qualname__ = function.__name__ = f"{name}_{source_fingerprint(KERNELS)}"
    compiled = CFunc(
        function, (signature.args, signature.return_type), {}, {"error_model": "numpy"}, EntryPipeline
    )
    compiled._cache = cache_for(function)
    compiled.compile()
    return compiled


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

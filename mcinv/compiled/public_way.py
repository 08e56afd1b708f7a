"""Compiling through Numba's public names alone: as correct, but slower, and anew in every process."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload


def register(
    function: Callable[..., Any], choose: Callable[..., Any] | None = None, **options: object
) -> None:
    flags = {"error_model": "numpy", "fastmath": options.get("fastmath", False)}

    def implementation(*arguments: Any, **named: Any) -> Any:
        return choose(*map(numba.types.unliteral, arguments)) if choose else function

    overload(function, jit_options=flags, strict=False)(implementation)


def compile_entry(function: Callable[..., Any]) -> Any:
    return numba.njit(nogil=True, error_model="numpy")(function)


def compile_callback(function: Callable[..., Any], signature: Any) -> Any:
    return numba.cfunc(signature, error_model="numpy")(function)

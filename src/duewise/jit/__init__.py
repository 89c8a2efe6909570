"""The one place that says how kernels are compiled."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from duewise.jit.dispatcher import Kernel
from duewise.jit.source import SOURCE

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# Code that allocates nothing needs no reference counts, which would otherwise dominate small calls.
_HELPER_OPTIONS = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


# Casts for compiled code. An unsigned index spares Numba's test for a negative one, and a plain signed integer
# keeps it from compiling a callee again for each constant or type that it is given.
unsigned = cast(Callable[[int], int], np.uint64)
signed = cast(Callable[[int], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it. One of `solve/first_run/rehearsals.py` must reach it.

    It may return only numbers, and fills arrays that its caller made. Numba runs Python code to return an array or a
    named tuple, and crashes if a Ctrl-C that came during the kernel is raised there.
    """
    # The cache's key knows no other package's source.
    if numba.config.DISABLE_JIT or not function.__module__.startswith("duewise."):
        return _jitted(function, _OPTIONS)
    SOURCE.note_import(function.__code__.co_filename)
    return cast(Function, Kernel(function, targetoptions=_OPTIONS | {"nopython": True, "boundscheck": None}))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls. It may not allocate or return arrays."""
    return _jitted(function, _HELPER_OPTIONS)


def inline(function: Function) -> Function:
    """A `helper` that is small or hot enough to be merged into its callers."""
    return _jitted(function, _HELPER_OPTIONS | {"forceinline": True})


def expanded(function: Function) -> Function:
    """An `inline` that may return a tuple with a record in it. It is compiled again for each call, so keep it tiny."""
    return _jitted(function, _HELPER_OPTIONS | {"inline": "always"})


def _jitted(function: Function, options: dict[str, Any]) -> Function:
    SOURCE.note_import(function.__code__.co_filename)
    return cast(Function, numba.njit(**options)(function))


def by_engine(choices: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A compiled function that calls the choice for its first argument's class. Only that one is compiled."""

    def chosen(engine: Any, *arguments: Any) -> Any:
        return choices[type(engine)](engine, *arguments)

    def choose(engine: Any, *arguments: Any) -> Any:
        function = choices[engine.instance_class]

        def call(engine: Any, *arguments: Any) -> Any:
            return function(engine, *arguments)

        # Kernels compiled by different processes are linked by name, so each choice needs its own.
        call.__qualname__ = f"{function.__module__}.{function.__name__}.call"
        return call

    overload(chosen, jit_options=_HELPER_OPTIONS | {"forceinline": True}, strict=False)(choose)
    return chosen

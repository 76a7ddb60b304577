"""Compile sequential kernels once, and keep the result on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Numba's `njit`, cached and without the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        # Numba refuses to cache when no folder is writable, as on a read-only root file system.
        return cast(Function, numba.njit(nogil=True)(function))

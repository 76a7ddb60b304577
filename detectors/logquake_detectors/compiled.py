"""Compile sequential kernels once, and keep the result on disk until their sources change.

Numba copies the kernels that a kernel calls, and the constants and record types that it reads, into its machine code,
but checks only the kernel's own file for changes. Here it also checks every module of the same package which that
file imports, directly or not.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, partial, update_wrapper
from importlib.util import resolve_name
from typing import Any, ClassVar, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel sees only globals, so only imports at the top level count. This is many times faster than parsing.
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Numba's `njit`, cached and without the GIL."""
    return cast(Function, Kernel(function, nogil=True))


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no array. It counts no references to those that it is given, which costs a caller of many
    small kernels more than their work."""
    return cast(Function, Kernel(function, nogil=True, _nrt=False))


def for_types_of(function: Function, *arguments: Any) -> Function:
    """A kernel for many calls with arguments of these very types. Numba takes long to tell the type of a record."""
    if Kernel.runner or not isinstance(function, Kernel):
        return function
    return cast(Function, function.dispatcher.compile(tuple(map(_numba().typeof, arguments))))


class Kernel:
    """Numba takes half a second and 130 MB to start, so it is imported only when machine code is first needed."""

    on_compile: ClassVar[Callable[[], None] | None] = None
    """Called before each compilation. A kernel that is found on disk needs none."""
    runner: ClassVar[Callable[..., Any] | None] = None
    """If set, it is called with each kernel and its arguments, in place of the machine code."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.source = function
        self._options = options | {"no_cfunc_wrapper": True}
        with suppress(AttributeError, ImportError):  # a module without a source has no cache
            self._digest = _digest(function.__module__)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if runner := Kernel.runner:
            return runner(self, *arguments, **named)
        return self.dispatcher(*arguments, **named)

    @property
    def is_on_disk(self) -> bool:
        """Whether it was compiled before, from its present sources."""
        try:
            return bool(self.dispatcher._cache._cache_file._load_index())
        except (AttributeError, OSError):
            return False

    @cached_property
    def dispatcher(self) -> Any:
        numba = _numba()
        try:
            compiled = numba.njit(cache=True, **self._options)(self.source)
            index = compiled._cache._cache_file
            index._source_stamp = self._digest
            compiled._cache.load_overload = partial(_load, compiled._cache._load_overload)
        except (RuntimeError, AttributeError):
            # No folder is writable, as on a read-only root; or the cache could not be told when it is stale.
            compiled = numba.njit(**self._options)(self.source)
        return compiled

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.dispatcher._numba_type_

    @property
    def stats(self) -> Any:
        return self.dispatcher.stats


def _load(read: Callable[[Any, Any], Any], signature: Any, context: Any) -> Any:
    """Numba would first import all that it needs to compile, which takes longer than the rest of its start."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return read(signature, context)


def numba_has_started() -> bool:
    return "numba" in sys.modules


@cache
def _numba() -> Any:
    import numba
    from numba.core import event

    def started(_: object, __: object) -> None:
        if Kernel.on_compile:
            Kernel.on_compile()

    listener = type("Compiling", (event.Listener,), {"on_start": started, "on_end": lambda *_: None})
    event.register("numba:compile", listener())
    return numba


@cache
def _digest(module: str) -> str:
    """Of the sources of a module and of all that it imports from its own package."""
    reached, waiting = {module}, [module]
    while waiting:
        new = _imports(waiting.pop()) - reached
        reached |= new
        waiting += new
    return hashlib.sha256("\0".join(map(_source, sorted(reached))).encode()).hexdigest()


@cache
def _source(module: str) -> str:
    loader: Any = sys.modules[module].__loader__
    return loader.get_source(module) or ""


@cache
def _imports(module: str) -> frozenset[str]:
    def named() -> Iterator[str]:
        for origin, names in _IMPORT.findall(_source(module)):
            if origin:
                yield (origin := resolve_name(origin, sys.modules[module].__package__))
            yield from (f"{origin}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", names))

    package = module.partition(".")[0]
    return frozenset(name for name in named() if name.partition(".")[0] == package and name in sys.modules)

"""A column of strings where it lies, through Arrow's C interface. Copying them costs more than a kernel's work.

A *view* is four 32-bit numbers: a string's length, and then the string itself or its start, its buffer and its offset.
Importing this starts Numba.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, POINTER, Structure, byref, c_char_p, c_int, c_int64, c_void_p, py_object
from typing import NamedTuple

import numpy as np
import polars as pl

from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.compiled import lean_kernel
from logquake_detectors.strings.memory import byte_at, put_word, word_at

_INLINE = 12
"""The longest string that lies in its view."""
_HALF = 0xFFFFFFFF

_RELEASE = CFUNCTYPE(None, c_void_p)
_GET = CFUNCTYPE(c_int, c_void_p, c_void_p)
_pointer_in = ctypes.PYFUNCTYPE(c_void_p, py_object, c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
_capsule_of = ctypes.PYFUNCTYPE(py_object, c_void_p, c_char_p, c_void_p)(("PyCapsule_New", ctypes.pythonapi))
_SCHEMA, _ARRAY = b"arrow_schema", b"arrow_array"


class _Stream(Structure):
    _fields_ = (("get_schema", _GET), ("get_next", _GET))


class _Schema(Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("format", "name", "metadata")),
        *((name, c_int64) for name in ("flags", "n_children")),
        *(("children", c_void_p), ("dictionary", c_void_p), ("release", _RELEASE), ("private_data", c_void_p)),
    )


class _Array(Structure):
    _fields_ = (
        *((name, c_int64) for name in ("length", "null_count", "offset", "n_buffers", "n_children")),
        ("buffers", POINTER(c_void_p)),
        *(("children", c_void_p), ("dictionary", c_void_p), ("release", _RELEASE), ("private_data", c_void_p)),
    )


class Views(NamedTuple):
    address: int
    rows: int
    starts: Ints
    """The address of each buffer."""
    ends: Ints


class _Exported:
    def __init__(self) -> None:
        self.schema, self.array = _Schema(), _Array()

    @property
    def views(self) -> Views:
        array = self.array
        _validity, views, *buffers, sizes = (array.buffers[at] or 0 for at in range(array.n_buffers))
        starts = np.array([*buffers, 0], np.int64)
        lengths = np.array([*((c_int64 * len(buffers)).from_address(sizes) if buffers else ()), 0], np.int64)
        return Views(views + 16 * array.offset, array.length, starts, starts + lengths)

    def __arrow_c_array__(self, requested_schema: object | None = None) -> tuple[object, object]:
        schema, array = ctypes.addressof(self.schema), ctypes.addressof(self.array)
        return _capsule_of(schema, _SCHEMA, None), _capsule_of(array, _ARRAY, None)


@contextmanager
def _exported(texts: pl.Series) -> Iterator[_Exported]:
    capsule, found = texts.rechunk().__arrow_c_stream__(), _Exported()
    address = _pointer_in(capsule, b"arrow_array_stream")
    stream = _Stream.from_address(address)
    try:
        failed = stream.get_schema(address, byref(found.schema)) or stream.get_next(address, byref(found.array))
        if failed or found.schema.format != b"vu" or found.array.length != len(texts):
            raise RuntimeError(f"Polars {pl.__version__} does not hand over its strings as views")
        yield found
    finally:
        for part in (found.schema, found.array):
            if part.release:  # unless Polars has taken it back
                part.release(byref(part))


@contextmanager
def views_of(texts: pl.Series) -> Iterator[Views]:
    """`texts` has rows, and none is null."""
    if texts.has_nulls():
        raise ValueError("A null has no view to read")
    with _exported(texts) as found:
        yield found.views


def cut(texts: pl.Series, spans: Indices, starts: Indices, ends: Indices) -> pl.Series:
    """Of each text the bytes of its span, which lies between characters; or null, if that starts below 0.

    No text is copied: the parts keep the buffers of the whole alive.
    """
    rows = pl.int_range(len(texts), dtype=pl.UInt32, eager=True)
    if starts.min() < 0:
        rows = rows.set(pl.Series((starts < 0).take(spans)), None)
    # Gathering makes views that nothing else refers to, so they may be changed.
    with views_of(texts) as whole, _exported(texts.gather(rows)) as parts:
        if (views := parts.views).address == whole.address:
            raise RuntimeError(f"Polars {pl.__version__} gathers strings without making new views")
        _narrow(views, spans, starts, ends)
        return pl.Series(texts.name, parts)


@lean_kernel
def text_of(views: Views, row: int) -> tuple[int, int, int]:
    """Its address, its length, and the address up to which memory may be read."""
    view = views.address + 16 * row
    length, place = word_at(view) & _HALF, word_at(view + 8)
    if length <= _INLINE:
        return view + 4, length, views.address + 16 * views.rows
    buffer = np.uint64(place & _HALF)
    return views.starts[buffer] + ((place >> 32) & _HALF), length, views.ends[buffer]


@lean_kernel
def _narrow(views: Views, spans: Indices, starts: Indices, ends: Indices) -> None:
    for row in range(views.rows):
        start, end = int(np.int64(starts[np.uint64(spans[row])])), int(np.int64(ends[np.uint64(spans[row])]))
        if start < 0:
            continue
        text, whole, limit = text_of(views, row)
        if not start <= end <= whole:
            raise ValueError("A span reaches beyond its text")
        view, text, length = views.address + 16 * row, text + start, end - start
        if length > _INLINE:
            head, rest = word_at(text) & _HALF, word_at(view + 8) + (start << 32)
        elif text + _INLINE <= limit:
            half = 4 * max(length - 4, 0)  # a shift by all 64 bits is not defined
            head, rest = word_at(text) & ~(-1 << 8 * min(length, 4)), word_at(text + 4) & ~(-1 << half << half)
        else:
            head = rest = 0
            for at in range(min(length, 4)):
                head |= byte_at(text + at) << 8 * at
            for at in range(length - 4):
                rest |= byte_at(text + 4 + at) << 8 * at
        put_word(view, length | head << 32)
        put_word(view + 8, rest)

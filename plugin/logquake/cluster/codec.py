"""State as bytes: JSON for the structure, and large arrays apart, under the hash of their content."""

import base64
import hashlib
import json
import secrets
import weakref
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from logquake_detectors.arrays import State

LARGE = 16_384
"""An array of more bytes than this is a piece of its own, which need not be written again while it is unchanged."""

_MARKER_LENGTH = 32
_unchanging: dict[int, str] = {}


class Encoded(NamedTuple):
    root: str
    """The digest of the piece that holds the structure."""
    pieces: dict[str, memoryview]
    """By digest. They are views of the state's own arrays."""


def digest(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def encode(state: State) -> Encoded:
    pieces: dict[str, memoryview] = {}
    # Keys may come from log text, so the key that marks an array is one that no log can know.
    marker = secrets.token_hex(_MARKER_LENGTH // 2)

    def describe(value: object) -> object:
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufc":
            raise TypeError(f"state must be plain data, and this is not: {getattr(value, 'dtype', type(value))}")
        data = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
        described = {marker: value.dtype.str, "shape": value.shape}
        if value.nbytes <= LARGE:
            return described | {"data": base64.b64encode(data).decode()}
        pieces[name := _digest_of(value, data)] = data
        return described | {"piece": name}

    # The standard encoder, unlike orjson, returns every float, integer and string exactly as it was.
    text = marker + json.dumps(state, default=describe, separators=(",", ":"))
    structure = memoryview(text.encode())
    pieces[root := digest(structure)] = structure
    return Encoded(root, pieces)


def _digest_of(array: np.ndarray, data: memoryview) -> str:
    """An array that cannot change is hashed once, so that the cost of a step does not grow with the history."""
    if array.flags.writeable:
        return digest(data)
    if id(array) not in _unchanging:
        _unchanging[id(array)] = digest(data)
        weakref.finalize(array, _unchanging.pop, id(array), None)
    return _unchanging[id(array)]


def decode(root: str, pieces: Mapping[str, bytes]) -> State:
    text = pieces[root].decode()
    marker = text[:_MARKER_LENGTH]

    def revive(value: dict[str, Any]) -> object:
        if marker not in value:
            return value
        data = pieces[value["piece"]] if "piece" in value else base64.b64decode(value["data"])
        return np.frombuffer(data, np.dtype(value[marker])).reshape(value["shape"]).copy()

    state: State = json.loads(text[_MARKER_LENGTH:], object_hook=revive)
    return state

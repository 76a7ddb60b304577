"""Forms of state that stay byte for byte the same while their content does, so that a store need not rewrite them."""

from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from logquake_detectors.arrays import Bools, Floats, State

Records = NDArray[np.void]


def pack(value: object) -> NDArray[np.uint8]:
    """Plain data as an array of bytes."""
    return np.frombuffer(orjson.dumps(value), np.uint8)


def unpack(packed: NDArray[np.uint8]) -> Any:
    return orjson.loads(packed.tobytes())


def save_records(records: Records) -> State:
    """One table of numbers: records whose fields are all 64-bit floats."""
    return {"table": _table(records).copy()}


def load_records(state: State, dtype: np.dtype[np.void]) -> Records:
    return np.array(state["table"], np.float64).reshape(-1).view(dtype)


def grown(records: Records, size: int) -> Records:
    """With records of zeros added. This and `chosen` are many times faster than NumPy is on records."""
    return (
        np.concatenate([_table(records), np.zeros((size - len(records), records.itemsize // 8))])
        .reshape(-1)
        .view(records.dtype)
    )


def chosen(records: Records, kept: Bools) -> Records:
    return _table(records)[kept].reshape(-1).view(records.dtype)


def _table(records: Records) -> Floats:
    return records.view(np.float64).reshape(-1, records.itemsize // 8)


def record_type(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.float64) for name in fields.split()], align=True)

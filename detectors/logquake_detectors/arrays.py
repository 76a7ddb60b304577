"""Names for the array and state types that the detectors exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

State = dict[str, Any]
"""Plain data: dicts with string keys, lists, JSON scalars and numeric NumPy arrays, nested freely.

Tuples come back as lists. Floats must be finite outside arrays. An array that is not writeable must never change: the
store then need not look at its content again.
"""

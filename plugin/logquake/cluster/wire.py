"""JSON as it goes to and from a cluster: always valid, whatever the logs held."""

import json
import re
from typing import Any

import numpy as np
import orjson

from logquake.text import cut

_SURROGATE = re.compile("[\ud800-\udfff]")


def dumps(value: Any, longest: int | None = None) -> bytes:
    """NaN becomes null, lone surrogates become U+FFFD, and strings are cut to `longest` characters."""
    try:
        data = orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
        if longest is None or len(data) <= longest:
            return data
    except orjson.JSONEncodeError:
        pass
    return orjson.dumps(_clean(value, longest))


def loads(data: bytes | str) -> Any:
    """A cluster returns documents as they were sent, and that may be with lone surrogates or broken UTF-8."""
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        return _clean(json.loads(data if isinstance(data, str) else data.decode(errors="replace")), None)


def _clean(value: Any, longest: int | None) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return _SURROGATE.sub("\ufffd", value if longest is None else cut(value, longest))
    if isinstance(value, dict):
        return {_clean(str(key), longest): _clean(item, longest) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_clean(item, longest) for item in value]
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        return float(value)
    return value

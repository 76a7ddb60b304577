"""Rison, the notation of state in Kibana's addresses."""

import re
from collections.abc import Mapping
from urllib.parse import quote


def in_url(value: object) -> str:
    """Safe in a URL, and in the Markdown or HTML around one."""
    return quote(_rison(value), safe="!,:@/()", errors="replace")


def _rison(value: object) -> str:
    if value is None or isinstance(value, bool):
        return {None: "!n", True: "!t", False: "!f"}[value]
    if isinstance(value, int | float):
        return repr(value).replace("+", "")
    if isinstance(value, Mapping):
        return "(" + ",".join(f"{_rison(str(key))}:{_rison(inner)}" for key, inner in value.items()) + ")"
    if isinstance(value, list | tuple):
        return "!(" + ",".join(map(_rison, value)) + ")"
    text = str(value)
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.-]*", text):
        return text
    return "'" + text.replace("!", "!!").replace("'", "!'") + "'"

"""The files that the user's paths stand for."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from logquake.errors import BadInput
from logquake.text import one_line


def files_in(paths: Sequence[str]) -> list[str]:
    """In the order given, a folder's by name, and each once however many links lead to it."""
    found: dict[object, str] = {}
    for path in paths:
        if path == "-":
            found[path] = path
            continue
        try:
            Path(path).stat()
            for file in _below(path) if Path(path).is_dir() else [path]:
                status = Path(file).stat()
                found.setdefault((status.st_dev, status.st_ino), file)
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise BadInput(f"{one_line(path, 300)} cannot be opened: {reason}.") from None
    if not found:
        raise BadInput(f"No files in {one_line(', '.join(paths), 300)}." if paths else "Give a file, a folder or -.")
    return list(found.values())


def _below(top: str) -> Iterator[str]:
    closed: list[OSError] = []
    for folder, folders, names in os.walk(top, onerror=closed.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if folder != top and {"summary.json", "templates.ndjson"} <= set(names):
            continue  # the results of an earlier analysis
        files = (Path(folder, name) for name in sorted(names) if not name.startswith("."))
        yield from (str(file) for file in files if os.path.isfile(file))  # noqa: PTH113 (never raises)
    # A folder that cannot be listed is passed on, to be reported like a file that cannot be opened.
    yield from (error.filename for error in closed if os.path.exists(error.filename))  # noqa: PTH110


def program_of(path: str) -> str:
    """The name of a log, without what rotation adds: `nova-api` for `nova-api.log.2.gz`."""
    name = Path(path).name
    if container := re.fullmatch(r"[^_]+_[^_]+_(.+)-[0-9a-f]{64}\.log", name):  # /var/log/containers
        return container[1]
    name = re.sub(r"(?i)\.(?:log|txt|out|err|json|gz|bz2|xz|zst|old)\b.*", "", name)
    name = re.sub(r"[-_.]?\d.*", "", name) if re.search(r"\d{4}|\d$", name) else name
    return one_line(name or Path(path).parent.name, 100)

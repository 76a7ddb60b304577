"""The connector's own log on stderr: ECS JSON for shippers, plain lines for people."""

import logging
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import ecs_logging
from pydantic import BaseModel, SecretStr

from logquake.config.monitoring import Monitoring
from logquake.text import one_line
from logquake.times import iso

# They log every request, or every failure with a traceback, where the connector says the same in one line.
_NOISY = ("apscheduler", "elastic_transport", "elasticsearch", "opensearch", "opensearchpy", "urllib3")
_USER_IN_URL = r"(?<=://)[^/\s@]+(?=@)"
_SHORTEST_SECRET = 6
"""Hiding a shorter one would mangle ordinary words, and so give it away."""


def configure(settings: Monitoring, config: BaseModel | None = None) -> None:
    """Every secret in `config` is blanked wherever it turns up in a record. Calling this again replaces the set-up."""
    secrets = sorted({secret for secret in _secrets(config) if len(secret) >= _SHORTEST_SECRET}, key=len, reverse=True)
    hidden = re.compile("|".join([*map(re.escape, secrets), _USER_IN_URL]))
    plain = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Text(hidden) if plain else _Json(hidden))
    handler.name = __name__

    root = logging.getLogger()
    root.handlers = [*(other for other in root.handlers if other.name != handler.name), handler]
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    root.setLevel(max(level, logging.WARNING))
    logging.getLogger("logquake").setLevel(level)
    for name in _NOISY:
        logging.getLogger(name).setLevel(logging.ERROR)
    logging.captureWarnings(True)


def _secrets(value: object) -> Iterator[str]:
    if isinstance(value, SecretStr):
        yield value.get_secret_value()
    elif isinstance(value, BaseModel | Mapping):
        yield from _secrets(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _secrets(item)


class _Json(ecs_logging.StdlibFormatter):
    def __init__(self, hidden: re.Pattern[str]) -> None:
        super().__init__(
            extra={"service.name": "logquake", "event.dataset": "logquake.log"},
            exclude_fields=["log.original", "log.origin", "process"],
        )
        self._hidden = hidden

    def format_to_ecs(self, record: logging.LogRecord) -> dict[str, Any]:
        fields: dict[str, Any] = self._blank(super().format_to_ecs(record))
        return fields

    def _blank(self, value: object) -> Any:
        if isinstance(value, dict):
            return {key: self._blank(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._blank(item) for item in value]
        return value if value is None or isinstance(value, int | float) else self._hidden.sub("***", str(value))


class _Text(logging.Formatter):
    def __init__(self, hidden: re.Pattern[str]) -> None:
        super().__init__()
        self._hidden = hidden

    def format(self, record: logging.LogRecord) -> str:
        job = getattr(record, "logquake.job", None)
        message = one_line(self._hidden.sub("***", record.getMessage()), 2000)
        named = f"{job}: " if job and not message.startswith(f"Job {job}") else ""
        lines = [f"{iso(int(record.created * 1000))} {record.levelname:<7} {named}{message}"]
        if record.exc_info:
            trace = self._hidden.sub("***", self.formatException(record.exc_info))
            lines += [f"    {one_line(line, 2000)}" for line in trace.splitlines()]
        return "\n".join(lines)

"""Read the configuration file, apply overrides, and say what is wrong with it without showing a secret."""

import difflib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from logquake.config.connection import Connection
from logquake.config.schema import Analysis, Config, JobConfig
from logquake.errors import BadInput
from logquake.text import one_line

Model = TypeVar("Model", bound=BaseModel)
_VARIABLE = re.compile(r"\$\$\{|\$\{(\w+)(?::-([^}]*))?\}")


class _StrictLoader(yaml.SafeLoader):
    """YAML lets a repeated key win silently, which hides a mistake."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value!r} is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def load_config(path: Path, overrides: Sequence[str] = ()) -> Config:
    data = _read(path)
    for override in overrides:
        _put(data, *_parse_override(override))
    return validated(Config, _expand(data), str(path))


def load_analysis(path: Path | None, flags: Mapping[str, object], overrides: Sequence[str]) -> Analysis:
    """The settings for files: those of the file (a job's keys, or a whole config's first job), then flags."""
    data = _read(path) if path else {}
    if isinstance(jobs := data.get("jobs"), list) and jobs and isinstance(jobs[0], dict):
        data = jobs[0]
    cluster_only = JobConfig.model_fields.keys() - Analysis.model_fields.keys()
    data = _expand({key: value for key, value in data.items() if key not in cluster_only})
    for key, value in [*flags.items(), *map(_parse_override, overrides)]:
        if value is not None:
            _put(data, key, value)
    return validated(Analysis, data, f"{path} and flags" if path else "flags")


def load_connection(url: str, environment: Mapping[str, str], overrides: Sequence[str]) -> Connection:
    """For commands that have no config yet. Secrets come from the environment, where `ps` does not show them."""
    data: dict[str, Any] = {"url": url}
    data |= {key: environment.get(f"ES_{key.upper()}", "") for key in ("api_key", "username", "password", "ca_certs")}
    data = {key: value for key, value in data.items() if value}
    for key, value in map(_parse_override, overrides):
        _put(data, key.removeprefix("elasticsearch."), value)
    return validated(Connection, data, "flags and ES_* variables")


def pick_jobs(config: Config, name: str | None) -> tuple[JobConfig, ...]:
    jobs = tuple(job for job in config.jobs if name in (None, job.name))
    if not jobs:
        raise BadInput(f"No job is named {name!r}. The config has: {', '.join(job.name for job in config.jobs)}.")
    return jobs


def validated(model: type[Model], data: object, origin: str) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
        # A list whose only item is wrong is also reported as too short.
        errors = [error for error in errors if error["type"] != "too_short"] or errors
        problems = dict.fromkeys(_explain(model, error) for error in errors)
        raise BadInput(f"Bad settings in {origin}:\n" + "\n".join(f"  {p}" for p in list(problems)[:10])) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        data = yaml.load(path.read_bytes(), _StrictLoader)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. `logquake init` writes a config.") from None
    except yaml.MarkedYAMLError as error:
        # The parser's own message quotes the line, which may hold a password.
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = error.problem if "twice" in str(error.problem) else "this is not valid YAML"
        raise BadInput(f"{path}{line}: {problem}. Check the indentation, and quote values with : # * or !") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise BadInput(f"{path} is not valid YAML. Save it as UTF-8 text, and check its dates.") from None
    if not isinstance(data, dict):
        raise BadInput(f"{path} holds no settings. `logquake init` writes a config to start from.")
    return data


def _expand(value: Any) -> Any:
    """Replace `${NAME}` and `${NAME:-default}` in values, after parsing, so that a secret cannot break the YAML."""
    if isinstance(value, dict):
        return {key: _expand(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_expand(item) for item in value]
    return _VARIABLE.sub(_variable, value) if isinstance(value, str) else value


def _variable(match: re.Match[str]) -> str:
    name, default = match.groups()
    if name is None:
        return "${"
    value = os.environ.get(name) if default is None else os.environ.get(name) or default
    if value is None:
        raise BadInput(f"The config uses ${{{name}}}, which is not set. Export {name}, or write ${{{name}:-default}}.")
    return value


def _parse_override(override: str) -> tuple[str, object]:
    key, equals, text = override.partition("=")
    if not equals or not key:
        raise BadInput("--set takes KEY=VALUE, such as --set unit=1h.")
    try:
        return key, yaml.safe_load(text)
    except (yaml.YAMLError, ValueError):
        return key, text


def _put(data: dict[str, Any], key: str, value: object) -> None:
    *parents, last = (int(part) if part.isdecimal() else part for part in key.split("."))
    place: Any = data
    try:
        for part in parents:
            if isinstance(place, dict) and place.get(part) is None:
                place[part] = {}
            place = place[part]
        place[last] = value
    except (IndexError, TypeError):
        raise BadInput(f"Cannot set {key}. Name a key of the config; lists take a number: jobs.0.unit=1h.") from None


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    place, known = "", _keys([model])
    *parents, last = error["loc"] or ("",)
    for part in parents:
        if isinstance(part, int):
            place += f"[{part}]"
        elif part in known:
            place += f".{part}"
            known = _keys(known[part])
    place = one_line(f"{place}[{last}]" if isinstance(last, int) else f"{place}.{last}").strip(".")
    if error["type"] == "extra_forbidden":
        near = difflib.get_close_matches(str(last), known, n=1)
        return f"{place}: unknown key. " + (f"Did you mean {near[0]}?" if near else f"Known: {', '.join(known)}.")
    if error["type"] == "missing":
        return f"{place}: missing; add it."
    message = error["msg"].removeprefix("Value error, ").replace("valid tuple", "list").replace("Tuple", "List")
    return f"{place}: {message}" if place else message


def _keys(models: Sequence[type[BaseModel]]) -> dict[str, list[type[BaseModel]]]:
    """The keys of these models, each with the models that it may hold."""
    return {key: list(models_in(field.annotation)) for model in models for key, field in model.model_fields.items()}


def models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)

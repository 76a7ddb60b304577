"""Read the descriptions in `mappings/kibana`."""

from string import Template
from typing import Any

import yaml

from logquake import assets

Json = dict[str, Any]


def read(name: str, **values: object) -> Json:
    """One YAML file, with each `${key}` filled in. The values must need no quoting."""
    text = (assets.mappings() / "kibana" / f"{name}.yaml").read_text("utf-8")
    described: Json = yaml.safe_load(Template(text).safe_substitute(values))
    return described


def listed(folder: str) -> list[str]:
    return sorted(path.stem for path in (assets.mappings() / "kibana" / folder).glob("*.yaml"))

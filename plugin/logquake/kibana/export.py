"""Kibana's objects and rules as files, for an import by hand."""

import json
from pathlib import Path

from logquake.config.schema import Config
from logquake.errors import BadInput
from logquake.kibana.objects import ndjson, saved_objects
from logquake.kibana.rules import rules


def export(config: Config, folder: Path) -> list[Path]:
    files = {folder / f"{config.output.prefix}.ndjson": ndjson(saved_objects(config))}
    for rule in rules(config):
        files[folder / "rules" / f"{rule.name}.json"] = (json.dumps(rule.body, indent=2) + "\n").encode()
    try:
        (folder / "rules").mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise BadInput(f"Cannot write in {folder}: {error.strerror}. Choose another folder with --export.") from None
    return list(files)

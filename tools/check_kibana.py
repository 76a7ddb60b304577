"""Check exports of Kibana, ours or any other, and rule files; and our mappings against a table of ECS types."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

import jsonschema

from logquake import assets
from tools.saved_objects import Json, problems, read_export


def mapped_types() -> dict[str, str]:
    """The type of each field of the results, multi-fields included."""

    def below(path: str, mapping: Json) -> Iterator[tuple[str, str]]:
        for name, field in (mapping.get("properties", {}) | mapping.get("fields", {})).items():
            if "type" in field:
                yield path + name, field["type"]
            yield from below(f"{path}{name}.", field)

    template = json.loads((assets.mappings() / "indices" / "results.json").read_text())
    return dict(below("", template["template"]["mappings"]))


def against_ecs(ecs: dict[str, str]) -> list[str]:
    """Outside `logquake`, a field must be ECS's, with its type; `text` stands in for `match_only_text`."""
    ours = {name: type for name, type in mapped_types().items() if not name.startswith(("logquake.", "message."))}
    wrong = [name for name, type in ours.items() if ecs.get(name, "").removeprefix("match_only_") != type]
    return [f"{name} is {ours[name]}, and in ECS {ecs.get(name, 'unknown')}" for name in wrong]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", help="*.ndjson exports and *.json rules")
    parser.add_argument("--ecs", type=Path, help="a JSON object from each ECS field to its type")
    parser.add_argument("--rule-schema", type=Path, help="a JSON Schema of an .es-query rule's params")
    arguments = parser.parse_args()
    found = {arguments.ecs: against_ecs(json.loads(arguments.ecs.read_text()))} if arguments.ecs else {}
    for path in arguments.files:
        if path.suffix == ".ndjson":
            found[path] = problems(read_export(path.read_text()))
        elif arguments.rule_schema:
            validator = jsonschema.Draft202012Validator(json.loads(arguments.rule_schema.read_text()))
            found[path] = [error.message for error in validator.iter_errors(json.loads(path.read_text())["params"])]
        else:
            parser.error(f"{path} is a rule, which needs --rule-schema")
    for path, said in found.items():
        print(f"{path}: {len(said)} problems", *said, sep="\n  ")
    sys.exit(any(found.values()))


if __name__ == "__main__":
    main()

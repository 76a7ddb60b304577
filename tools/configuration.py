"""Write the tables of keys in docs/configuration.md from the schema: `python -m tools.configuration`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from logquake.config.loader import models_in
from logquake.config.schema import Config

PAGE = Path(__file__).parent.parent / "docs" / "configuration.md"
MARK = "<!-- All below is written by `make docs`, from the schema. -->\n"


def page() -> str:
    return PAGE.read_text().partition(MARK)[0] + MARK + "".join(_tables("", Config))


def _tables(path: str, model: type[BaseModel]) -> Iterator[str]:
    yield f"\n## {f'`{path}`' if path else 'Top level'}\n\n| Key | Default | Meaning |\n| --- | --- | --- |\n"
    below = []
    for key, field in model.model_fields.items():
        inner = next(models_in(field.annotation), None)
        meaning = field.description or (inner.__doc__ if inner else "") or ""
        if inner:
            below.append(
                (
                    f"{path}.{key}".lstrip(".") + "[]" * ("tuple[" in str(field.annotation) and key != "hierarchies"),
                    inner,
                )
            )
        yield f"| `{key}` | {_default(field)} | {' '.join(meaning.split()).replace('|', chr(92) + '|')} |\n"
    for name, inner in below:
        yield from _tables(name, inner)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value: Any = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel) or value in ((), {}):
        return ""
    shown = TypeAdapter(field.rebuild_annotation()).dump_python(value, mode="json")
    return f"`{shown if isinstance(shown, str) else json.dumps(shown)}`"


if __name__ == "__main__":
    PAGE.write_text(page())

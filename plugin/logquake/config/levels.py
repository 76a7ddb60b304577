"""The levels of a hierarchy: a field as it stands, or several levels derived from one field."""

from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from logquake_detectors.settings import Settings


class DerivedLevels(Settings):
    """Levels made from one field, by exactly one of `split`, `prefixes` and `lookup`."""

    field: str = Field(min_length=1)
    """The field to read."""
    split: str | None = Field(None, min_length=1)
    """Cut the value at this text: `/` for a path, `.` for a host name."""
    reverse: bool = False
    """With `split`: the last piece is the top level, as in a DNS name."""
    depth: int = Field(3, ge=1, le=8)
    """With `split`: how many pieces to keep, from the top."""
    prefixes: tuple[Annotated[int, Field(ge=1, le=32)], ...] = ()
    """Group IPv4 addresses by these prefix lengths, such as `[16, 24, 32]`. For IPv6, 8, 16, 24 and 32 stand for
    32, 48, 64 and 128."""
    lookup: str | None = Field(None, min_length=1)
    """A CSV file with a header. The first column holds the field's values; the rest are levels, from the top down."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(map(bool, (self.split, self.prefixes, self.lookup))) != 1:
            raise ValueError("give exactly one of split, prefixes and lookup; or just the field's name, as text")
        if not self.split and (self.reverse or self.depth != type(self).model_fields["depth"].default):
            raise ValueError("reverse and depth apply only to split")
        if list(self.prefixes) != sorted(set(self.prefixes)):
            raise ValueError("prefixes must grow from the top level down, such as [16, 24]")
        return self


Level = Annotated[
    Annotated[str, Field(min_length=1), Tag("name")] | Annotated[DerivedLevels, Tag("mapping")],
    Discriminator(lambda level: "mapping" if isinstance(level, dict | DerivedLevels) else "name"),
]


def fields_of(levels: tuple[Level, ...]) -> tuple[str, ...]:
    """The fields that these levels read."""
    return tuple(level if isinstance(level, str) else level.field for level in levels)

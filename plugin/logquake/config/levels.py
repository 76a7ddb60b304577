"""The levels of a hierarchy."""

Level = str


def fields_of(levels: tuple[Level, ...]) -> tuple[str, ...]:
    """The fields that these levels read."""
    return levels

"""Counts as spreadsheets and exports write them."""

import polars as pl

_GROUPED = r"^[0-9]{1,3}(?:\.[0-9]{3})+(?:,[0-9]+)?$", r"^[0-9]{1,3}(?:,[0-9]{3})+(?:\.[0-9]+)?$"
_LARGEST = 1e12


class CountReader:
    """Knows, from a sample, which of point and comma groups thousands in this file."""

    def __init__(self, sample: list[str]) -> None:
        values = pl.Series(sample, dtype=pl.String).str.strip_chars()
        self.notes: dict[str, None] = {}
        pointed = values.filter(values.str.contains(".", literal=True))
        with_comma = values.filter(values.str.contains(",", literal=True))
        # Counts are whole, so a mark that always has three digits after it groups them; unless those are always 000.
        dots_group = (
            len(pointed) and pointed.str.contains(_GROUPED[0]).all() and not pointed.str.ends_with(".000").all()
        )
        dots_group = dots_group and not pointed.str.starts_with("0").any()
        self._comma_is_point = bool(dots_group or not with_comma.str.contains(_GROUPED[1]).all())
        if dots_group:
            self.notes[f"Counts such as {pointed[0]} are read as whole numbers with a point between thousands."] = None

    def read(self, values: pl.Series) -> pl.Series:
        """Whole numbers, and null for what is not a count."""
        numbers = values.cast(pl.Int64, strict=False).cast(pl.Float64)
        if numbers.has_nulls():
            values = values.str.replace_all(r"[\s'’_]", "")
            grouped = values.str.contains(_GROUPED[0 if self._comma_is_point else 1]).fill_null(False)
            bare = values.str.replace_all("." if self._comma_is_point else ",", "", literal=True)
            numbers = bare.zip_with(grouped, values).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            if (numbers.filter(numbers.is_finite()) % 1 != 0).any():
                self.notes["Counts with a fraction are rounded."] = None
        return pl.select(
            pl.when(numbers.is_between(0, _LARGEST)).then(numbers.round()).cast(pl.Int64, strict=False)
        ).to_series()

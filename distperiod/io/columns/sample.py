"""The first rows of a table, and the questions that choosing its columns asks of them."""

import numpy as np
import pyarrow as pa

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.io.table import cells, names
from distperiod.io.table.raw import LazyColumns, RawTable

_ROWS = 2000


class Sample:
    """Columns by name, key and role, with a rough reading of their numbers."""

    def __init__(self, raw: RawTable, options: ReadOptions) -> None:
        self.raw, self.options = raw, options
        self.columns = LazyColumns(raw.names, raw.sample.__getitem__)
        # Of nested columns with one key, the innermost wins, and then the first.
        outward = sorted(self.columns, key=lambda name: -names.parse(name).depth)
        self.keys = {names.parse(name).key: name for name in reversed(outward)}
        self._numbers: dict[str, Floats] = {}

    def some(self, name: str) -> pa.Array:
        """Cells from all over the sample, few enough to look at closely."""
        column = self.columns[name]
        if len(column) <= _ROWS:
            return column
        # Drawn at random, since a fixed stride could fall in step with alternating bands.
        return column.take(np.sort(np.random.default_rng(0).choice(len(column), _ROWS, False)))

    def numbers(self, name: str) -> Floats:
        """The cells of ``some`` as numbers, NaN where they are none."""
        if name not in self._numbers:
            column = self.some(name)
            if cells.looks_like_dates(column):
                found = cells.dates(column, self.options.date_order or "dmy").numbers
            else:
                try:
                    found = cells.numbers(column).numbers
                except pa.ArrowException:
                    found = np.full(len(column), np.nan)
                if self.has_commas(name) and cells.decimal_mark(column).startswith("comma"):
                    found = cells.numbers(column, comma=True).numbers
            self._numbers[name] = found
        return self._numbers[name]

    def has_commas(self, name: str) -> bool:
        """Whether any cell holds a comma."""
        column = self.some(name)
        text = column.buffers()[2] if cells.is_text(column) else None
        return text is not None and b"," in text.to_pybytes()

    def finite(self, name: str) -> Floats:
        """Only the numbers."""
        numbers = self.numbers(name)
        return numbers[np.isfinite(numbers)]

    def typical(self, name: str) -> float:
        """The median, or NaN."""
        finite = self.finite(name)
        return float(np.median(finite)) if len(finite) else np.nan

    def words(self, name: str) -> list[str]:
        """The distinct cells that are not empty."""
        return [word for word in cells.labels(self.some(name))[0] if word]

    def unit(self, name: str) -> str:
        """The unit that is declared, or else that stands in the name."""
        return self.raw.units.get(name) or names.parse(name).unit

    def ucd(self, name: str) -> str:
        """The column's UCD, if it has one."""
        return self.raw.ucds.get(name, "")

    def suited(self, role: str) -> list[tuple[int, str]]:
        """The columns whose names suit a role, best first, with their ranks.

        What describes an object is sought outside nested columns, and a measurement inside.
        """
        side = 1 if role in ("id", "ra", "dec") else -1
        ranks = {name: names.rank(role, name, self.ucd(name)) for name in self.columns}
        found = [(rank, name) for name, rank in ranks.items() if rank is not None]
        return sorted(found, key=lambda pair: (side * names.parse(pair[1]).depth, pair[0]))

    def beside(self, name: str, other: str) -> bool:
        """Whether two columns are of one level, unlike a mean magnitude and a list of times."""
        one, two = ((names.parse(n).depth, n in self.raw.listed) for n in (name, other))
        return one == two

    def named(self, role: str) -> str | None:
        """The column that the options give a role."""
        given = getattr(self.options, f"{role}_column")
        if given is None or (given.lower() == "none" and role not in ("time", "value")):
            return None
        return self.column(given, f"--{role}-column")

    def column(self, given: str, option: str) -> str:
        """The column that the user means: by name, by number, or loosely by name."""
        for name in self.columns:
            if names.shown(name) == given:
                return name
        if given.isdecimal() and 1 <= int(given) <= len(self.columns):
            return list(self.columns)[int(given) - 1]
        if names.parse(given).key in self.keys:
            return self.keys[names.parse(given).key]
        raise InputError(f"there is no column {given!r} for {option}. {self.listing()}")

    def listing(self) -> str:
        """A sentence that names the columns."""
        listed = [names.shown(name) for name in self.columns]
        return f"Its columns are: {', '.join(listed[:40])}{', ...' * (len(listed) > 40)}."

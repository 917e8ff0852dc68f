"""Columns of the input that travel with the rows, for a survey's catalogue to show.

Files may disagree on a column's type, so each cell travels as text behind a letter: ``b`` for a
truth value, ``i`` for a whole number that a float holds exactly, ``l`` for a longer one, ``f`` for
any other number, and ``s`` for text. A missing cell is empty.
"""

import re
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.io.schema import LABEL
from distperiod.io.table import names
from distperiod.io.table.raw import Chunk, RawTable

CARRIED = "carried:"
"""Begins the name of such a column among the rows."""

# Written out, 007 and +5 are names rather than numbers.
_WHOLE = re.compile(r"0|-?[1-9]\d*")
_NUMBER = re.compile(r"-?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


def column_named(columns: Sequence[str], given: str) -> str | None:
    """The table's column of that name: in full, without those that enclose it, or in any case."""
    for spell in (names.shown, lambda name: name.rpartition(names.NESTING)[2]):
        for fold in (str, str.lower):
            if found := [name for name in columns if fold(spell(name)) == fold(given)]:
                return found[0]
    return None


class Carrier:
    """Reads further columns along with a table's own, and adds them to its rows."""

    def __init__(self, raw: RawTable, wanted: Sequence[str]) -> None:
        self._columns = {given: column_named(raw.names, given) for given in wanted}
        self._is_text = raw.format.startswith("text")
        self._chunk: Chunk = {}

        def chunks(own: Sequence[str]) -> Iterator[Chunk]:
            needed = dict.fromkeys([*own, *filter(None, self._columns.values())])
            for self._chunk in raw.chunks(list(needed)):
                yield self._chunk

        self.raw = raw._replace(chunks=chunks) if wanted else raw

    @property
    def remarks(self) -> list[str]:
        """For the account of how the table was read."""
        return [f"no column {given} to keep" for given, name in self._columns.items() if not name]

    def added_to(self, rows: pa.Table) -> pa.Table:
        """The rows made of the latest chunk, with its cells."""
        for given, name in self._columns.items():
            cells = self._chunk[name] if name else pa.nulls(len(rows), pa.string())
            rows = rows.append_column(CARRIED + given, _lettered(cells, self._is_text))
        return rows


def _lettered(cells: pa.Array, is_text: bool) -> pa.Array:
    def lettered(value: object) -> str:
        if value is None or value != value or not (text := str(value).strip()):
            return ""
        if isinstance(value, bool):
            return f"b{text}"
        if isinstance(value, int) or (is_text and _WHOLE.fullmatch(text)):
            size = abs(int(text[:21]))
            return ("i" if size <= 2**53 else "l" if size < 2**63 else "s") + text
        is_number = isinstance(value, float) or (is_text and _NUMBER.fullmatch(text))
        return f"f{text}" if is_number else f"s{text if is_text else value}"

    coded = pc.dictionary_encode(cells, null_encoding="encode")
    words = pa.array(map(lettered, coded.dictionary.to_pylist()), pa.string()).dictionary_encode()
    return words.take(coded.indices).cast(LABEL)

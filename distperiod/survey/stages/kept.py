"""The columns of ``--keep-columns``: the narrowest type that holds each, and its values in it."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.errors import InputError
from distperiod.io.objects.carried import CARRIED, column_named
from distperiod.io.reader import column_names
from distperiod.io.table.names import shown
from distperiod.results.result import Column
from distperiod.survey.stages.search.estimate import spread
from distperiod.survey.store.manifest import Request

_FILES_CHECKED = 8


def require_columns(request: Request) -> None:
    """Refuse a column to keep that none of a few inputs has, before any work is spent."""
    missing, checked = list(request.objects.keep_columns), []
    for source in (request.sources[n] for n in spread(len(request.sources), _FILES_CHECKED)):
        if not missing:
            return
        with suppress(InputError):  # The run itself reports such a file.
            columns = column_names(source.source, request.reading)
            missing = [name for name in missing if column_named(columns, name) is None]
            checked.append((source.url, columns))
    if missing and checked:
        url, columns = checked[0]
        raise InputError(
            f"There is no column {missing[0]!r} for --keep-columns in {url}, nor in the other "
            f"inputs tried. Its columns are: {', '.join(map(shown, columns[:40]))}."
        )


class KeptColumns:
    """Sees all the cells, as ``carried`` spells them, and then converts them."""

    def __init__(self, given: Sequence[str]) -> None:
        self._letters: dict[str, set[str]] = {CARRIED + name: set() for name in given}

    @property
    def stored(self) -> list[str]:
        """Their names in a part."""
        return list(self._letters)

    def see(self, part: pa.Table) -> None:
        """Note the types of some cells."""
        for name, letters in self._letters.items():
            letters.update(pc.unique(pc.utf8_slice_codeunits(part[name], 0, 1)).to_pylist())

    def columns(self, taken: Collection[str]) -> dict[str, Column]:
        """By their names in a part, the columns of a catalogue whose own names are ``taken``."""
        kinds = ((bool, {"b"}), (int, {"i", "l"}), (float, {"i", "f", ""}))
        # FITS and SQL do not tell upper case from lower.
        used, columns = {name.lower() for name in taken}, {}
        for stored, letters in self._letters.items():
            free = given = stored.removeprefix(CARRIED)
            while free.lower() in used:
                free = f"input_{free}"
            used.add(free.lower())
            kind = next((kind for kind, held in kinds if letters <= held), str)
            columns[stored] = Column(free, kind, "", f"The input's column {given}")
        return columns


def converted(cells: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """Cells without their letters. A missing number is NaN, and missing text is empty."""
    text = pc.utf8_slice_codeunits(cells, 1)
    return (pc.if_else(pc.equal(text, ""), "nan", text) if kind == pa.float64() else text).cast(
        kind
    )

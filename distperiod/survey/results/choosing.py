"""What a user says of a catalogue's rows: a condition that selects them, or marks for them."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.errors import InputError
from distperiod.results.result import Column
from distperiod.survey.store.catalogue import Catalogue
from distperiod.survey.store.parts import arrow_field


def where(table: pa.Table, condition: str) -> pa.Table:
    """The rows that meet a condition, written as for pandas' ``query``."""
    remedy = 'Give a condition on the catalogue\'s columns, such as "significant and period < 1".'
    try:
        met = table.to_pandas().eval(condition, engine="python", local_dict={}, global_dict={})
    except Exception as error:  # An expression can fail in any way.
        raise InputError(f"--where {condition!r} cannot be used: {error}. {remedy}") from error
    if getattr(met, "dtype", None) != "bool" or met.shape != (len(table),):
        raise InputError(f"--where {condition!r} is not true or false for each row. {remedy}")
    return table.filter(pa.array(met))


class Marks:
    """The file that the report saves: a JSON object with a word for each object that was seen."""

    def __init__(self, path: Path, catalogue: Catalogue) -> None:
        remedy = "Give the file that the report's button 'Save marks' writes."
        try:
            marks = json.loads(path.read_bytes())
            if not isinstance(marks, dict) or not all(isinstance(m, str) for m in marks.values()):
                raise ValueError("it is no JSON object with a word for each name")
            self._names, self._words = (pa.array(x, pa.string()) for x in (marks, marks.values()))
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"The marks in {path} cannot be read: {error}. {remedy}") from error
        unknown = set(marks)
        for table in catalogue.tables(["object_id"]):
            names = table["object_id"]
            unknown.difference_update(names.filter(pc.is_in(names, self._names)).to_pylist())
        if unknown:
            raise InputError(
                f"{path} marks objects that this run lacks: {len(unknown):,}, such as "
                f"{min(unknown)!r}. Give the marks that were saved from this run's report."
            )
        name, taken = "mark", {name.lower() for name in catalogue.schema.names}
        while name in taken:
            name = f"vetting_{name}"
        self.field = arrow_field(Column(name, str, "", "The mark given in vetting; empty if none"))

    def added_to(self, table: pa.Table) -> pa.Table:
        """``table`` with the marks as its last column."""
        words = self._words.take(pc.index_in(table["object_id"], self._names))
        return table.append_column(self.field, words.fill_null(""))

"""The frozen object that carries every input option.

Like the search's settings it holds only plain values and imports nothing heavy, because the
command line builds its flags from these fields.
"""

import codecs
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from typing import Any

from distperiod.errors import InputError

DAYS_PER_UNIT = {"d": 1.0, "h": 1 / 24, "min": 1 / 1440, "s": 1 / 86400, "yr": 365.25}


def _option(text: str, unset: str = "detected", **rules: Any) -> Any:
    rules = {"kind": str, "help": text, "unset": unset, **rules}
    return field(default=None, metadata=rules)


def _switch(default: bool, text: str) -> Any:
    return field(default=default, metadata={"kind": bool, "help": text})


def _column_names(given: Any) -> tuple[str, ...]:
    """Distinct names, from a list of them or from text with commas between them."""
    listed = given.split(",") if isinstance(given, str) else given
    if not isinstance(listed, list | tuple) or not all(type(x) in (str, int) for x in listed):
        raise InputError(
            f"covariates must be a list of column names, not a {type(given).__name__}. "
            "Arrays go to LightCurve."
        )
    return tuple(dict.fromkeys(filter(None, (str(name).strip() for name in listed))))


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read. Whatever is left as None is worked out from each file."""

    time_column: str | None = _option("Name of the time column, or its number from 1.")
    value_column: str | None = _option("Column of magnitudes, fluxes or velocities.")
    error_column: str | None = _option("Column of their errors, or 'none'.")
    band_column: str | None = _option("Column of bands, or 'none'.")
    instrument_column: str | None = _option(
        "Column of instruments or sectors, each with its own level and scatter, or 'none'."
    )
    id_column: str | None = _option("Column of object names, or 'none' for one object a file.")
    covariates: tuple[str, ...] | None = _option(
        "Columns of numbers that the values may depend on, such as airmass,seeing.", "none"
    )
    time_unit: str | None = _option(
        "Unit of the time column.", "as declared, or d", choices=tuple(DAYS_PER_UNIT)
    )
    kind: str | None = _option("What the values are.", choices=("mag", "flux", "rv"))
    barycentric: bool | None = _option(
        "Move geocentric times to the barycentre, using the input's ra and dec.",
        "where the archive or the header shows them to be geocentric",
        kind=bool,
    )
    quality_cuts: bool = _switch(True, "Drop the rows that the archive flags as bad.")
    band_folders: bool = _switch(
        False, "Folders are bands: I/star.dat and V/star.dat are one object."
    )
    encoding: str | None = _option("Encoding of text files, such as cp1252.")
    decimal: str | None = _option("Decimal mark of text files.", choices=("point", "comma"))
    date_order: str | None = _option("How to read 01/02/2024.", choices=("dmy", "mdy"))

    def __post_init__(self) -> None:
        for option in fields(self):
            name, value, rules = option.name, getattr(self, option.name), option.metadata
            if name.endswith("_column") and type(value) is int:
                object.__setattr__(self, name, str(value))
            elif value is None and option.default is None:
                continue
            elif name == "covariates":
                object.__setattr__(self, name, _column_names(value) or None)
            elif not isinstance(value, rules["kind"]):
                what = "text" if rules["kind"] is str else "true or false"
                raise InputError(f"{name} must be {what}, not {value!r}.")
            elif value not in rules.get("choices", [value]):
                choices = ", ".join(rules["choices"])
                raise InputError(f"{name} must be one of {choices}, not {value!r}.")
        if self.encoding is not None:
            try:
                codecs.encode("", self.encoding).decode(self.encoding)
            except (LookupError, TypeError, AttributeError):
                raise InputError(
                    f"There is no encoding {self.encoding!r}. Try utf-8, utf-16 or cp1252."
                ) from None

    @classmethod
    def from_options(cls, **options: Any) -> "ReadOptions":
        """Options from keywords, with a hint for one that is misspelt."""
        known = [option.name for option in fields(cls)]
        for name in options.keys() - known:
            hint = get_close_matches(name, known, 1)
            remedy = f"Did you mean {hint[0]!r}?" if hint else f"Options: {', '.join(known)}."
            raise InputError(f"There is no input option {name!r}. {remedy}")
        return cls(**options)

"""An option: a field that describes itself, and the check of its value."""

import math
import os
from dataclasses import field
from numbers import Integral, Real
from typing import Any

from distperiod.errors import InputError
from distperiod.settings.learned import Learned


def option(default: Any, kind: type, text: str, **rules: Any) -> Any:
    """A field with its help text and rules: ``choices``, ``zero`` (allowed), ``unset`` (means)."""
    return field(default=default, metadata={"kind": kind, "help": text, **rules})


def checked(name: str, value: Any, rules: Any) -> Any:
    """``value`` as a plain Python value, if it keeps the option's rules."""
    kind = rules["kind"]
    if isinstance(value, Learned) and name == "learned":
        return value
    if name in ("weights", "learned"):
        if not isinstance(value, str | os.PathLike):
            raise InputError(f"{name} must be a path, not {value!r}.")
        return os.fspath(value) if name == "weights" else Learned.read(os.fspath(value))
    if kind is str and "choices" not in rules:
        if not isinstance(value, str) or not value:
            raise InputError(f"{name} must be a name, not {value!r}.")
        return value
    if kind is str:
        if name == "noise" and isinstance(value, str) and value not in rules["choices"]:
            from distperiod.noise.spelling import parsed

            parsed(value)
            return value
        if not isinstance(value, str) or value not in rules["choices"]:
            raise InputError(f"{name} must be one of {', '.join(rules['choices'])}, not {value!r}.")
        return value
    if kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return value
    if hasattr(value, "to_value") and "in days" in rules["help"]:
        value = value.to_value("d")
    numeric = isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
    if not numeric or not math.isfinite(value) or value < 0 or not (value or rules.get("zero")):
        what = "a whole number" if kind is int else "a finite number"
        bound = "zero or more" if rules.get("zero") else "above zero"
        raise InputError(f"{name} must be {what}, {bound}, not {value!r}.")
    return kind(value)

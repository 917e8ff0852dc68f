"""A sum of noise terms as text, such as ``jitter+drw(timescale=20)``, for flags and files."""

import re
from dataclasses import fields

from distperiod.errors import InputError
from distperiod.noise.terms import TERMS, Noise, Sum

_CLASSES = {term.word: term for term in TERMS}
_TERM = re.compile(r"(\w+)(?:\((.*)\))?")


def spelt(noise: Noise) -> str:
    """The text that ``parsed`` turns back into ``noise``."""

    def one(term: Noise) -> str:
        values = {item.name: getattr(term, item.name) for item in fields(term)}
        given = [
            f"{item.name}={'fitted' if values[item.name] is None else float(values[item.name])}"
            for item in fields(term)
            if values[item.name] != item.default
        ]
        return term.word + (f"({','.join(given)})" if given else "")

    return "+".join(map(one, noise.terms))


def parsed(text: str) -> Noise:
    """The noise that ``text`` names."""
    # A plus sign within brackets belongs to a number.
    terms = tuple(_term(part, text) for part in re.split(r"\+(?![^(]*\))", text.replace(" ", "")))
    return terms[0] if len(terms) == 1 else Sum(terms)


def _term(part: str, text: str) -> Noise:
    match = _TERM.fullmatch(part)
    if not match or match[1] not in _CLASSES:
        raise InputError(
            f"noise must be auto, or one of {', '.join(_CLASSES)}, or a sum such as "
            f"'jitter+smooth(timescale=20)', not {text!r}."
        )
    kind = _CLASSES[match[1]]
    try:
        pairs = [item.split("=") for item in match[2].split(",")] if match[2] else []
        return kind(**{name: None if value == "fitted" else float(value) for name, value in pairs})
    except InputError:
        raise
    except (TypeError, ValueError):
        names = ", ".join(item.name for item in fields(kind)) or "none"
        raise InputError(
            f"The noise term {part!r} needs name=number in its brackets. Its parameters: {names}."
        ) from None

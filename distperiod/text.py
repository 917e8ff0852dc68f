"""Numbers and users' text as people read them, in reprs, pictures and reports."""

import math
from collections.abc import Mapping
from html import escape


def printable(text: str, most: int) -> str:
    """A user's text with control characters spelled out, cut to ``most`` characters."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def with_error(value: float, error: float) -> tuple[str, str]:
    """A value and its error, to the digits that the error supports; "-" if it has none."""
    if not 0 < error < math.inf:
        return f"{value:.7g}" if value == value else "-", "-"
    places = min(12, max(0, 1 - math.floor(math.log10(error))))
    return f"{value:.{places}f}", f"{error:.{places}f}"


def period_text(period: float, error: float) -> str:
    """A period to the digits that its error supports."""
    return " ± ".join(with_error(period, error)) if 0 < error < math.inf else f"{period:.6g}"


def probability_text(log10: float) -> str:
    """A probability, however small, from its logarithm."""
    if not log10 < -3:
        return f"{10**log10:.2g}"
    if log10 == -math.inf:
        return "0"
    return f"10{str(round(log10)).translate(str.maketrans('-0123456789', '⁻⁰¹²³⁴⁵⁶⁷⁸⁹'))}"


def html_summary(title: str, facts: Mapping[str, str]) -> str:
    """A small table for a notebook, without the facts that are empty."""

    def cell(tag: str, text: str) -> str:
        return f'<{tag} style="text-align: left">{escape(printable(text, 600))}</{tag}>'

    rows = (
        f"<tr>{cell('th', name)}{cell('td', text)}</tr>" for name, text in facts.items() if text
    )
    heading = f"<b>{escape(printable(title, 200))}</b>"
    # These classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{heading}<table>{"".join(rows)}</table></div>'
    )

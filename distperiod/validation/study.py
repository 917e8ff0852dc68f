"""What a study is: cases to simulate in blocks, and the findings drawn from their rows."""

import json
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from distperiod.curve import LightCurve
from distperiod.searching.settings import Settings
from distperiod.validation.rates import Check

Row = dict[str, Any]
AGREES, DIFFERS, NOT_COMPARABLE = "agrees", "differs", "not comparable"


@dataclass(frozen=True)
class Setup:
    """Everything on which one study's draws depend."""

    plan: dict[str, Any]
    seed: int = 0
    curves: tuple[LightCurve, ...] = ()
    """The user's light curves, for the studies that need some."""
    settings: Settings = field(default_factory=Settings)

    def generator(self, *names: Any) -> np.random.Generator:
        """The random numbers that belong to ``names``, whoever asks for them and when."""
        words = [zlib.crc32(json.dumps(name).encode()) for name in names]
        return np.random.default_rng([self.seed, *words])


class Case(NamedTuple):
    """``repetitions`` of one experiment, of which a worker takes ``block`` at a time."""

    labels: Row
    repetitions: int
    block: int


class Block(NamedTuple):
    """Some repetitions of a case, with random numbers of their own."""

    setup: Setup
    labels: Row
    numbers: range
    rng: np.random.Generator


class Table(NamedTuple):
    """Rows of text, numbers and rates, keyed by their column's heading."""

    caption: str
    rows: list[Row]


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a study found. One without a ``verdict`` on the paper is judged by its checks."""

    setup: str
    reason: str
    figure: Figure
    tables: list[Table]
    checks: list[Check] = field(default_factory=list)
    verdict: str = ""


class Study(NamedTuple):
    """One study. ``summarise`` receives every row of ``draw``, beside its case's labels."""

    title: str
    cases: Callable[[Setup], list[Case]]
    draw: Callable[[Block], Iterable[Row]]
    summarise: Callable[[Setup, pd.DataFrame], Findings]


def verdict_on(differs: bool, curves: int, papers: int) -> str:
    """Finding no difference means little with fewer curves than the paper's."""
    if differs:
        return DIFFERS
    return AGREES if curves >= papers else NOT_COMPARABLE


def groups(rows: pd.DataFrame, by: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """The rows of each value of ``by``, in the order of the cases."""
    return list(rows.groupby(by, sort=False))

"""Searching one band with one test.

A small grid gets the test at every period. On a large one, a compiled scan of the whitened F
finds the peaks, and the test is run at those. Šidák's correction always counts the whole grid,
so skipping a period can lose a detection but cannot make one.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.grid.frequencies import MAX_FREQUENCIES
from distperiod.inference.recipe import Recipe
from distperiod.inference.scan import scan
from distperiod.inference.trials import Trial, Trials
from distperiod.inference.whitening import whiten
from distperiod.models import GaussianProcess, Harmonic
from distperiod.paper.acceptance import distinct_peaks, sidak_level
from distperiod.paper.choosing import seconds_each
from distperiod.paper.fixed_parameters import default_model, null_noise
from distperiod.settings import Settings
from distperiod.tails.quadform import IMHOF_FLOOR

SMALL_GRID = 500
# The estimated seconds that one band may take.
BUDGET = 120.0
# Peaks are tested until this many in a row fail, within these bounds.
_PATIENCE, _FEWEST_PEAKS, _MOST_PEAKS = 5, 10, 50
_LONGEST_CLIMB = 10


class Outcome(NamedTuple):
    """What one test found in one band."""

    peaks: list[Trial]
    """Distinct peaks, from the smallest p-value."""
    accepted: list[Trial]
    """Those that pass Šidák's level: the best period, then the extra ones."""
    tests: int
    """The number of trial periods that the correction counts."""
    complete: bool
    """False if peaks were still being accepted when testing stopped."""


class BandSearch:
    """One test of a one-band curve, on an ascending grid of frequencies."""

    def __init__(self, curve: LightCurve, recipe: Recipe, frequency: Floats) -> None:
        self.curve, self.recipe, self.frequency = curve, recipe, frequency
        self.trials = Trials(curve, recipe)
        # The slow methods are kept for the peaks that matter.
        slow = recipe.method in ("imhof", "exact", "montecarlo")
        self._quick_method = "saddlepoint" if slow else recipe.method
        self._tested: dict[float, Trial] = {}
        # Noise fitted at each period can be far from its fit without one, above all for AR(1),
        # which has no white part. So the scan then takes the most general noise.
        noise = null_noise(curve, Settings()) if recipe.fits_noise else recipe.noise
        self._data = whiten(curve, noise)
        model = recipe.model
        if not isinstance(model, Harmonic | GaussianProcess) or "amplitude" in recipe.free:
            smoothness = getattr(model, "smoothness", None)
            model = default_model(curve, noise, Settings(smoothness=smoothness))
        prior = model.prior()
        # Harmonics with under a thousandth of the variance do not move a peak.
        self._prior = prior[prior >= 1e-3 * prior[0]]

    def score_at(self, frequency: Floats) -> Floats:
        """The scan's log Bayes factor, or log likelihood ratio, which picks the peaks."""
        return scan(self._data, self._prior, frequency).score

    @cached_property
    def score(self) -> Floats:
        return self.score_at(self.frequency)

    def run(self, alpha: float, two_stage: bool = False) -> Outcome:
        """Search at the false-alarm probability ``alpha``, perhaps with a fine second stage."""
        grid, span = self.frequency, self.curve.span
        step = self.fine_step if two_stage and len(grid) > 1 else 0.0
        tests = len(grid) + (int((grid[-1] - grid[0]) / step) if step else 0)
        if tests > 10 * MAX_FREQUENCIES:
            raise UnusableCurve(
                "grid_too_large", f"The fine grid would have {tests:,} periods. Raise min_period."
            )
        level = math.log(sidak_level(alpha, tests))
        self._require_resolution(level, tests)
        affordable = self._affordable()
        small = len(grid) <= min(SMALL_GRID, affordable)
        rank = -np.array([self._test(f).tail.log_p for f in grid]) if small else self.score
        complete, failures = True, 0
        if step or not small:
            most = min(_MOST_PEAKS, affordable // 4)
            for count, index in enumerate(local_maxima(rank)):
                if count >= _FEWEST_PEAKS and failures >= _PATIENCE:
                    break
                if count == most:
                    complete = failures >= min(_PATIENCE, most)
                    break
                top = self._refine(index, step) if step else self._climb(grid, index)
                failures = 0 if top.tail.log_p <= level else failures + 1
        tested = list(self._tested.values())
        frequency, log_p = np.array([(t.frequency, t.tail.log_p) for t in tested]).T
        peaks = [tested[index] for index in distinct_peaks(frequency, log_p, span)]
        peaks = sorted(self._by_chosen_method(peaks, level), key=lambda trial: trial.tail.log_p)
        return Outcome(peaks, [t for t in peaks if t.tail.log_p <= level], tests, complete)

    @cached_property
    def fine_step(self) -> float:
        """The second stage's spacing: a tenth of the grid's, and of a peak's width."""
        return 0.1 * min(float(np.diff(self.frequency).max()), 1 / self.curve.span)

    def _test(self, frequency: float) -> Trial:
        if frequency not in self._tested:
            self._tested[frequency] = self.trials.at(frequency, self._quick_method)
        return self._tested[frequency]

    def _climb(self, grid: Floats, index: int) -> Trial:
        """Walk from the scan's peak to the test's own, which may lie a few steps away."""

        def log_p(at: int) -> float:
            return self._test(grid[at]).tail.log_p

        for _ in range(_LONGEST_CLIMB):
            near = [at for at in (index, index - 1, index + 1) if 0 <= at < len(grid)]
            index, before = min(near, key=log_p), index
            if index == before:
                break
        return self._test(grid[index])

    def _refine(self, index: int, step: float) -> Trial:
        """The best point of the fine grid between a coarse point's two neighbours."""
        grid = self.frequency
        ends = (grid[[max(index - 1, 0), min(index + 1, len(grid) - 1)]] - grid[0]) / step
        fine = grid[0] + step * np.arange(math.ceil(ends[0]), math.floor(ends[1]) + 1)
        if not len(fine):
            return self._test(grid[index])
        return self._climb(fine, int(self.score_at(fine).argmax()))

    def _by_chosen_method(self, peaks: list[Trial], level: float) -> Iterator[Trial]:
        """The peaks, without those that a slow method need not see: far from best and level."""
        method = self.recipe.method
        for place, trial in enumerate(peaks):
            if method == self._quick_method:
                yield trial
            elif place < 3 or trial.tail.log_p <= level + math.log(10):
                yield self.trials.at(trial.frequency, method)

    def _require_resolution(self, level: float, tests: int) -> None:
        recipe = self.recipe
        if recipe.method == "montecarlo" and -math.log1p(recipe.draws) > level:
            remedy = f"Raise draws well above {math.exp(-level):,.0f}, or use"
        elif recipe.method == "imhof" and math.log(IMHOF_FLOOR) > level:
            remedy = "Use"
        else:
            return
        raise UnusableCurve(
            "method_too_coarse",
            f"Among {tests:,} trial periods, a detection needs p below {math.exp(level):.2g}, "
            f"which the method {recipe.method!r} cannot resolve. {remedy} the method 'exact'.",
        )

    def _affordable(self) -> int:
        """How many trial periods fit the budget."""
        seconds = seconds_each(self.recipe, len(self.curve), self._quick_method)
        if 12 * seconds > BUDGET and not self.recipe.whitened_f:
            raise UnusableCurve(
                "too_costly",
                f"With {len(self.curve):,} points in a band, this test takes about {seconds:.0f} s "
                "at each period. Bin the curve, or use the statistic 'f' with whitened residuals.",
            )
        return max(12, int(BUDGET / seconds))


def local_maxima(rank: Floats) -> NDArray[np.intp]:
    """The indices of the peaks of ``rank``, highest first. Either end can be one."""
    padded = np.concatenate([[-np.inf], rank, [-np.inf]])
    peaks = np.flatnonzero((rank > padded[:-2]) & (rank >= padded[2:]))
    return peaks[np.argsort(-rank[peaks], kind="stable")]

"""Trends and bad exposures, among stars that were observed together.

A trend is a component of their residuals (Tamuz, Mazeh & Zucker 2005). It is sought in the changes
from one exposure to the next, since slow stars resemble each other by chance. Every star has the
same weight there and its product with itself is left out, so a bright variable is no component.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from distperiod.curve import Floats
from distperiod.fitting.points import Indices, indices_of
from distperiod.learning.glance import Glance
from distperiod.settings.learned import Exposures

# In days: the light time differs by up to this across a wide field.
_SAME_TIME = 0.002
# The fewest stars in an exposure and in a field, and the fewest exposures.
_IN_EXPOSURE, _IN_FIELD, _EXPOSURES = 12, 20, 10
# A trend exceeds the best of shuffled curves by this factor (Horn 1965), and has this many stars.
_CONTRAST, _LEAST_STARS, _MOST_TRENDS = 1.6, 5.0, 6
# Exposures whose signs are flipped together.
_STRETCH = 6
# In standard deviations of a star.
_CLIP = 10.0
# A bad exposure's scatter is this many times the usual, and this many standard errors above it.
_BAD, _SURE = 1.5, 5.0


def shared_exposures(glances: list[Glance]) -> list[Exposures]:
    """The fields that have a trend or a bad exposure."""
    bands = sorted({band for glance in glances for band in glance.residuals})
    found = (field for band in bands for field in _in_band(band, glances))
    return [field for field in found if len(field.trends) or field.inflation.max() > 1]


def _in_band(band: str, glances: list[Glance]) -> Iterator[Exposures]:
    series = [g.residuals[band] for g in glances if len(set(g.residuals.get(band, [()])[0])) > 2]
    if len(series) < _IN_FIELD:
        return
    time, value = map(np.concatenate, zip(*series, strict=True))
    star = np.arange(len(series)).repeat([len(own) for own, _ in series])
    apart = min(
        _SAME_TIME,
        0.3 * float(np.median([np.quantile(np.diff(np.unique(t)), 0.2) for t, _ in series])),
    )
    ranked = np.sort(time)
    first = np.flatnonzero(np.diff(ranked, prepend=-np.inf) > apart)
    starts, ends = ranked[first], ranked[np.append(first[1:], len(ranked)) - 1]
    exposure = starts.searchsorted(time, side="right") - 1
    usable = (ends - starts <= 2 * apart) & (np.bincount(exposure) >= _IN_EXPOSURE)
    star, exposure, value = (part[usable[exposure]] for part in (star, exposure, value))
    seen: Any = csr_array((np.ones(len(star)), (star, exposure)), (len(series), len(starts)))
    # Stars are in one field if most of the exposures of one are the other's.
    both = (seen @ seen.T).toarray()
    linked = 2 * both > np.maximum(np.minimum.outer(both.diagonal(), both.diagonal()), _EXPOSURES)
    for own in indices_of(connected_components(linked, directed=False)[1][star]):
        own = own[np.bincount(exposure[own])[exposure[own]] >= _IN_EXPOSURE]
        stars, row = np.unique(star[own], return_inverse=True)
        exposures, column = np.unique(exposure[own], return_inverse=True)
        if len(stars) >= _IN_FIELD and len(exposures) >= _EXPOSURES:
            trends, left = _trends(row, column, value[own].astype(float))
            middle = (starts + ends)[exposures] / 2
            inflation = _inflation(row, column, left)
            yield Exposures(
                band, len(stars), 1.5 * apart + 1e-6, middle.round(6), inflation, trends
            )


def _trends(star: Indices, exposure: Indices, value: Floats) -> tuple[Floats, Floats]:
    """One at a time, with unit variance; and the values without them. Stars are in time order."""
    trends, rng = np.empty((0, exposure.max() + 1)), np.random.default_rng(0)
    sizes = np.bincount(star)
    first = (np.cumsum(sizes) - sizes)[star]
    stretch = np.cumsum(np.diff(star * trends.shape[1] + exposure // _STRETCH, prepend=0) != 0)
    while len(trends) < _MOST_TRENDS:
        change = np.diff(value, prepend=0.0) * (np.arange(len(value)) > first)
        change = (change / _scatter(star, change)).clip(-_CLIP, _CLIP)
        change /= np.sqrt(np.bincount(star, change**2) + 1e-300)[star]
        # Rolling keeps each star's spectrum, and flipping stretches the scatter of each exposure.
        shift = rng.integers(sizes)[star]
        rolled = change[first + (np.arange(len(value)) - first + shift) % sizes[star]]
        flipped = change * rng.choice([-1, 1], stretch.max() + 1)[stretch]
        (power, share), *chance = (_first(star, exposure, x) for x in (change, rolled, flipped))
        if (
            power < _CONTRAST * max(each for each, _ in chance)
            or share @ share**3 > 1 / _LEAST_STARS
        ):
            break
        trend: Any = np.bincount(
            exposure, share[star] * value.clip(-_CLIP, _CLIP) / _scatter(star, value)
        )
        for _ in range(4):
            # Changes give each star's part in it, and the stars that it explains best its shape.
            step = np.diff(trend[exposure], prepend=0.0) * (np.arange(len(value)) > first)
            pull = np.bincount(star, step * np.diff(value, prepend=0.0))
            size = (pull / (np.bincount(star, step**2) + 1e-300))[star]
            weight = size / np.maximum(_scatter(star, value - size * trend[exposure]), 0.2) ** 2
            weight /= np.maximum(np.abs(weight) / np.quantile(np.abs(weight), 0.8), 1)
            # One star's eclipses or flares must not leak into it.
            left = value - size * trend[exposure]
            left = left.clip(-(limit := 3 * _scatter(star, left)), limit)
            trend += np.bincount(exposure, weight * left) / np.bincount(exposure, weight * size)
        value = value - size * trend[exposure]
        value -= _medians(star, value)[star]
        trends = np.vstack([trends, ((trend - trend.mean()) / trend.std()).round(3)])
    return trends, value


def _first(star: Indices, exposure: Indices, value: Floats) -> tuple[float, Floats]:
    """The greatest eigenvalue of the stars' correlations, and its vector."""
    table: Any = csr_array((value, (star, exposure)))
    products = (table @ table.T).toarray()
    np.fill_diagonal(products, 0.0)
    powers, vectors = np.linalg.eigh(products)
    return float(powers[-1]), vectors[:, -1] * np.sign(vectors[:, -1].sum() or 1)


def _medians(label: Indices, value: Floats) -> Floats:
    return pd.Series(value).groupby(label).median().to_numpy()


def _scatter(star: Indices, value: Floats) -> Floats:
    """Of each point's star."""
    return 1.4826 * _medians(star, np.abs(value))[star] + 1e-9


def _inflation(star: Indices, exposure: Indices, value: Floats) -> Floats:
    ratio = 1.4826 * _medians(exposure, np.abs(value) / _scatter(star, value)) + 1e-9
    # The log of a median of n absolute values has the standard error 1.17/√n.
    sure = np.log(ratio) * np.sqrt(np.bincount(exposure)) > 1.17 * _SURE
    return np.where(sure & (ratio > _BAD), ratio, 1.0).round(2)

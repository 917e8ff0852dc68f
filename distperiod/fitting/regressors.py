"""Which of the terms' columns a null uses, by their evidence (Tipping & Faul 2003)."""

from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit
from distperiod.noise.levels import median

# The variances that an optional pair may have, and the log odds against its being there.
_VARIANCES = np.array([[1.0], [1 / 16], [1 / 256]])
PAIR_COST = 2.0
# In magnitudes: white noise beyond this and half the quoted errors is the star's own variation.
_LARGEST = 0.04


def chosen_regressors(null: Fit) -> Floats:
    """The columns that are required, and the optional pairs that pay under the null's noise."""
    required, optional = _offered(null)
    if not optional.size:
        return required
    bare = replace(null, regressors=required) if required.size or null.regressors.size else null
    return np.hstack([required, _paying(bare, optional)])


def known_errors(found: Fit) -> Floats:
    """What the required columns explain. An optional one may have been fitted to help an alias."""
    if not found.regressors.size or not (required := _offered(found)[0]).size:
        return np.zeros(len(found.points.time))
    return replace(found, regressors=required).systematics


def _offered(null: Fit) -> tuple[Floats, Floats]:
    """The terms' required columns, and their optional ones."""
    model, points = null.noise.model, null.points
    white = model.white_variance(null.noise.theta, visits=True)
    level = np.sqrt([median(white[own]) for own in points.members])
    if points.quoted and np.isfinite(share := points.magnitudes(1e-3)):
        # A null that has taken a large star for noise must not have errors of that size too.
        errors = [median(points.error[own]) / 2 for own in points.members]
        level = np.minimum(level, np.maximum(errors, _LARGEST * 1e-3 / share))
    level = level[points.band]
    offered = [
        each for term in model.noise.terms for each in term.regressors(model.sampling, level)
    ]
    required, optional = (
        [each.columns for each in offered if each.optional == which] for which in (False, True)
    )
    return _joined(required, len(level)), _joined(optional, len(level))


def _joined(tables: list[Floats], points: int) -> Floats:
    return tables[0] if len(tables) == 1 else np.hstack([np.empty((points, 0)), *tables])


def _paying(null: Fit, columns: Floats) -> Floats:
    """Forward selection among pairs of columns."""
    (whitened, along, pull), kept = null.beside(columns), [columns[:, :0]]
    products = _pairs(whitened) - _pairs(along)
    unused = np.ones(columns.shape[1] // 2, dtype=bool)
    while unused.any():
        (xx, xy, yy), x, y = products, pull[0::2], pull[1::2]
        xx, yy = xx + 1 / _VARIANCES, yy + 1 / _VARIANCES
        determinant = np.maximum(xx * yy - xy**2, _VARIANCES**-2)
        gain = (yy * x**2 - 2 * xy * x * y + xx * y**2) / determinant
        gain = unused * 0.5 * (gain - np.log(determinant * _VARIANCES**2))
        size, pair = np.unravel_index(gain.argmax(), gain.shape)
        if not gain[size, pair] > PAIR_COST:
            break
        own, variance = slice(2 * pair, 2 * pair + 2), _VARIANCES[size, 0]
        across = whitened[:, own].T @ whitened - along[:, own].T @ along
        root = np.linalg.inv(np.linalg.cholesky(across[:, own] + np.eye(2) / variance))
        rows = root @ across
        pull, products = pull - root @ pull[own] @ rows, products - _pairs(rows)
        along, unused[pair] = np.vstack([along, rows]), False
        kept.append(columns[:, own] * np.sqrt(variance))
    return np.hstack(kept)


def _pairs(table: Floats) -> Floats:
    """The three sums of products within each pair of columns."""
    squares = np.einsum("ij,ij->j", table, table)
    return np.array(
        [squares[0::2], np.einsum("ij,ij->j", table[:, 0::2], table[:, 1::2]), squares[1::2]]
    )

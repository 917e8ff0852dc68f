import io

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from distperiod.survey.stages import discovery, populations
from distperiod.survey.stages.populations import find_pileups, in_pileup


def q_values(log10_fap):
    q = discovery.QValues(io.BytesIO(), io.BytesIO())
    for piece in np.array_split(log10_fap, 7):
        q.add(piece)
    return np.concatenate(list(q.solved(64)))


@pytest.mark.parametrize("chunk", [256, 2**20])
def test_q_values_agree_with_scipy_and_skip_untested_objects(monkeypatch, chunk):
    monkeypatch.setattr(discovery, "CHUNK", chunk)
    rng = np.random.default_rng(0)
    p = np.concatenate([rng.random(900), 10 ** rng.uniform(-30, -1, 100), np.ones(900)])
    p = rng.permutation(np.append(p, np.full(700, 0.01)))
    p[rng.choice(len(p), 50)] = np.nan
    q, tested = q_values(np.log10(p)), ~np.isnan(p)
    np.testing.assert_allclose(q[tested], false_discovery_control(p[tested]), rtol=1e-12)
    assert np.isnan(q[~tested]).all()


def test_q_values_of_extremes():
    assert q_values(np.array([-5000.0, -np.inf, 0.0])).tolist() == [0, 0, 1]
    assert np.isnan(q_values(np.array([np.nan]))).all()


def population(rng, count):
    """A broad background with a sharp edge, and a narrow real class like the RR Lyrae stars."""
    broad = np.exp(rng.uniform(np.log(0.2), np.log(300), count))
    return np.concatenate([broad, rng.normal(0.57, 0.05, count)])


def pileups(period, span, position=None):
    position = np.full(len(period), np.nan) if position is None else position
    return find_pileups(period, position, position, span)


@pytest.mark.parametrize("span", [27, 1000])
@pytest.mark.parametrize("count", [30, 1000, 100_000])
def test_real_populations_are_not_pileups(span, count):
    assert pileups(population(np.random.default_rng(1), count), span) == []


def test_artefacts_are_found_and_their_stars_marked():
    rng = np.random.default_rng(2)
    artefacts = 1 / (np.repeat([1.0027, 1 / 29.53], 40) + rng.normal(0, 1e-4, 80))
    period = np.concatenate([artefacts, population(rng, 2000)])
    found = pileups(period, 1000, rng.uniform(0, 80, len(period)))
    assert [pile.min_period for pile in found] == pytest.approx([0.9973, 29.53], rel=0.03)
    marked = in_pileup(period, found)
    assert marked[:80].all()
    assert marked[80:].mean() < 0.01
    assert not in_pileup(np.array([np.nan, 0.01, 5.0, 1e4]), found).any()


def test_one_star_under_many_names_is_no_pileup():
    period = np.full(12, 3.21)
    assert pileups(period, 1000, np.full(12, 40.001)) == []
    assert [pile.stars for pile in pileups(period, 1000, np.arange(12.0))] == [12]


def test_pileups_are_found_in_a_share_of_very_many_stars(monkeypatch):
    monkeypatch.setattr(populations, "_MOST_DETECTIONS", 5000)
    rng = np.random.default_rng(3)
    period = np.concatenate([1 / rng.normal(1.0027, 1e-4, 2000), population(rng, 16_000)])
    detections = populations.Detections()
    for some in np.array_split(rng.permutation(period), 100):
        detections.add(some, *rng.uniform(0, 80, (2, len(some))), np.full(len(some), 1000.0))
    (found,) = detections.pileups()
    assert found.min_period < 1 / 1.0027 < found.max_period
    # One star in eight is counted, and this is four standard errors of that count.
    assert found.stars == pytest.approx(2000, abs=4 * np.sqrt(8 * 2000))

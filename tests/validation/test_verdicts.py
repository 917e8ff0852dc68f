import numpy as np
import pandas as pd
import pytest

from distperiod.sky import zoo
from distperiod.validation.rates import Rate
from distperiod.validation.recovery import multiple_found, passes
from distperiod.validation.studies import distributions, gp_power, power, weighted
from distperiod.validation.study import Setup, verdict_on


@pytest.mark.parametrize(
    ("claims", "curves", "verdict"),
    [
        ([[True, True], [True]], 100, "agrees"),
        ([[True, False], [True]], 100, "not comparable"),
        ([[True, False], [False, False]], 100, "differs"),
        ([[True], []], 100, "not comparable"),
        ([[True]], 99, "not comparable"),
        ([[False]], 99, "not comparable"),
    ],
)
def test_a_verdict_does_not_rest_on_our_choices(claims, curves, verdict):
    assert verdict_on(claims, curves, 100) == verdict


@pytest.mark.parametrize(("false_alarms", "verdict"), [(260, "agrees"), (400, "differs")])
def test_more_curves_of_ours_do_not_make_the_papers_estimate_exact(false_alarms, verdict):
    """26 in 1,000 is within the error of the paper's 20 in 1,000, and 40 is not."""
    setup, frames = Setup({"curves": 10_000, "points": 42}), []
    for case in gp_power.STUDY.cases(setup):
        count = 100 if case.labels["snr"] else 10_000
        log10_p = np.where(np.arange(count) < false_alarms, -3.0, 0.0)
        tests = {f"log10_p_{name}": log10_p for name in gp_power._TESTS}
        frames.append(pd.DataFrame(case.labels | tests))
    assert gp_power.STUDY.summarise(setup, pd.concat(frames)).verdict == verdict


@pytest.mark.parametrize(
    ("found", "accepted", "verdict"),
    [
        (600, (1.2, 1.2), "not comparable"),
        (200, (1.2, 1.2), "differs"),
        (600, (1.6, 1.6), "differs"),
        (600, (0.3, 1.6), "not comparable"),
    ],
)
def test_each_claim_on_weighted_fits_must_hold_at_some_snr(found, accepted, verdict):
    """The generalised F trails at the higher SNR, by more than it can lead at the lower.

    Thieler's test accepts 0.5 periods, which is nearer to one than 0.3 or 1.6 is, but not than
    a count between those.
    """
    frames = []
    cases = [(0.0, 2, 2, 0), (0.01, found, 300, accepted[0]), (0.1, 400, 900, accepted[1])]
    for snr, ours, others, own in cases:
        columns = {"snr": snr}
        for test in weighted._TESTS:
            count, periods = (ours, own) if test.startswith("generalised") else (others, 2)
            columns[f"log10_p_{test}"] = np.where(np.arange(1000) < count, -9.0, 0.0)
            columns[f"accepted_{test}"] = 0.5 if test == "thieler" else periods
        frames.append(pd.DataFrame(columns))
    setup = Setup({"curves": 1000, "snr": [0.01, 0.1]})
    assert weighted.STUDY.summarise(setup, pd.concat(frames)).verdict == verdict


def test_a_count_that_passes_one_is_no_nearer_than_that_of_a_test_with_the_same_law():
    powers = [dict.fromkeys(weighted._TESTS.values(), Rate(5, 10))] * 2
    counts = [dict.fromkeys(weighted._TESTS.values(), count) for count in (0.8, 2.1)]
    _, nearest, *_ = weighted._claims(powers, counts).values()
    assert nearest == {
        "weights in the fit and the sums of squares": [False, False],
        "weights in the fit only": [True, False],
    }


def test_the_asymptote_misses_the_raw_f_by_the_noise_spectrum_at_the_period():
    """Raw sums make χ² wrong by the factor of AR(1)'s power at 5.2 d over its variance."""
    ratio = 0.75 / (1.25 - np.cos(2 * np.pi / 5.2))
    x = np.linspace(0, 10, 1000)
    limit = np.abs(np.exp(-x / 2) - np.exp(-x / 2 / ratio)).max()
    # 200 points are within about 1/n of that limit.
    assert distributions._raw_gap(Setup({})) == pytest.approx(limit, abs=0.01)


def test_each_period_that_a_changing_signal_passes_through_counts_as_right():
    time = np.linspace(0, 100, 1_000_001)
    value = zoo.SIGNALS["period change"].variation(np.random.default_rng(0), time, 0.5)
    cycles = np.diff(time[1:][(value[:-1] < 0) & (value[1:] >= 0)])
    furthest = np.abs(1 / cycles - 2).max()
    assert power._reach("period change", 0.5, 100) == pytest.approx(furthest + 0.01, abs=1e-3)


def test_only_the_period_its_double_and_its_half_are_found():
    periods = np.array([2.01, 4.0, 1.0, 6.0, 2.1, np.nan])
    assert multiple_found(periods, 2.0, 100).tolist() == [1, 2, 0.5, 0, 0, 0]
    assert multiple_found(periods, 2.0, 100, peer=True).tolist() == [1, 2, 0.5, 3, 0, 0]


@pytest.mark.parametrize(("rate", "alarms"), [(0.005, 0), (0.29, 29), (0.7, 50), (1.0, 100)])
def test_a_threshold_passes_no_more_noise_than_asked_even_with_ties(rate, alarms):
    nulls = np.minimum(np.arange(100.0) - 50, 0)
    assert passes(nulls, nulls, rate).sum() == alarms

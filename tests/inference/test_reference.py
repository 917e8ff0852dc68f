"""Statistics and p-values computed elsewhere, by dense algebra."""

import json

import pytest

import distperiod as dp
from distperiod.validation import paper_tests

KINDS = {
    "gp": dp.GaussianProcess,
    "harmonic": dp.Harmonic,
    "white": dp.White,
    "ar1": dp.AR1,
    "drw": dp.DampedRandomWalk,
}


def build(spec):
    return KINDS[spec["kind"]](**{key: spec[key] for key in spec if key != "kind"})


def cases(shared):
    for group in json.loads((shared / "reference" / "significance.json").read_text()):
        curve = dp.LightCurve(**group["curve"])
        for case in group["tests"]:
            options = {name: build(case[name]) for name in ("model", "noise")}
            options |= {name: case[name] for name in ("statistic", "residuals")}
            yield curve, case["period"], options, case["expect"]


@pytest.mark.parametrize("method", ["saddlepoint", "exact"])
def test_significance_and_periodogram_give_all_reference_values(shared, method):
    count = 0
    for curve, period, options, expect in cases(shared):
        one = paper_tests.significance(curve, period, method=method, **options)
        many = paper_tests.periodogram(curve, [1 / period], method=method, log10_p=True, **options)
        for found in (one, many.squeeze()):
            assert float(found.statistic) == pytest.approx(expect["statistic"], 1e-6, 1e-6)
            assert float(found.log10_p) == pytest.approx(expect[f"log10_p_{method}"], 1e-4, 1e-4)
        count += 1
    assert count == 160

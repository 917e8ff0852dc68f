"""Inputs that break other period finders, each a change to one sinusoid of 0.37 d."""

import numpy as np
import pytest
from astropy import units

import distperiod as dp
from distperiod.curve import MAX_POINTS

PERIOD = 0.37
RANGE = {"min_period": 0.1, "max_period": 10}


def sinusoid(n=80, noise=0.2):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 100, n))
    return t, np.sin(2 * np.pi * t / PERIOD) + noise * rng.normal(size=n), np.full(n, noise or 0.2)


def found(curve, **options):
    result = dp.search(curve, **options)
    assert result.status == "ok"
    # Neighbouring peaks are PERIOD² / span = 1.4e-3 d apart.
    assert result.period == pytest.approx(PERIOD, abs=5e-4)
    assert result.significant
    assert np.isfinite(result.log10_fap)
    return result


@pytest.mark.parametrize(
    ("column", "bad"),
    [*((column, bad) for column in range(3) for bad in (np.nan, np.inf, -np.inf)), (2, 0.0)],
)
def test_one_bad_cell(column, bad):
    columns = sinusoid()
    columns[column][17] = bad
    result = found(dp.LightCurve(*columns), **RANGE)
    assert (result.n_points, result.n_dropped) == (79, 1)


def test_masked_point():
    t, y, s = sinusoid()
    y[17] = -999
    result = found(dp.LightCurve(t, np.ma.masked_equal(y, -999), s), **RANGE)
    assert (result.n_points, result.n_dropped) == (79, 1)


CHANGES = {
    "no errors": lambda t, y, s: (t, y),
    "unsorted": lambda *columns: [c[np.random.default_rng(1).permutation(80)] for c in columns],
    "repeated times": lambda t, y, s: (np.r_[t, t[:9]], np.r_[y, y[:9] + 0.1], np.r_[s, s[:9]]),
    "float32 values": lambda t, y, s: (t, y.astype("f4"), s.astype("f4")),
    "Julian dates": lambda t, y, s: (t + 2_459_000, y, s),
    "hours": lambda t, y, s: (t * 24 * units.hour, y, s),
}


@pytest.mark.parametrize("change", CHANGES)
def test_harmless_change(change):
    assert found(dp.LightCurve(*CHANGES[change](*sinusoid())), **RANGE).n_dropped == 0


def test_repeated_rows():
    result = found(dp.LightCurve(*(np.r_[c, c[:9]] for c in sinusoid())), **RANGE)
    assert (result.n_points, result.n_dropped) == (80, 9)


@pytest.mark.parametrize("form", ["float32", "widened", "text"])
def test_float32_julian_dates(form, write):
    t, y, s = sinusoid()
    t = (t + 2_459_000).astype("f4")
    with pytest.warns(dp.DistperiodWarning, match="float32 precision, in steps of 0.25 d"):
        if form == "text":
            curve = dp.read(write("jd,mag,err", [f"{x:.1f}" for x in t], y, s))
        else:
            curve = dp.LightCurve(t if form == "float32" else t.astype(float), y, s)
    assert "float32 precision" in dp.search(curve).message


@pytest.mark.parametrize(("n", "noise"), [(80, 0), (2000, 0.01)])
def test_overwhelming_signal(n, noise):
    found(dp.LightCurve(*sinusoid(n, noise)), **RANGE)


def test_no_noise_and_no_errors():
    found(dp.LightCurve(*sinusoid(noise=0)[:2]), **RANGE)


def test_constant_values():
    t, _, s = sinusoid()
    result = dp.search(dp.LightCurve(t, np.full(80, 15.3), s))
    assert np.isnan(result.period)
    assert not result.significant
    assert "constant" in result.status + result.message


def test_three_points():
    result = dp.search(dp.LightCurve(*sinusoid(3)))
    assert np.isnan(result.period)
    assert result.status != "ok"
    assert "3" in result.message


def test_empty_file(write):
    with pytest.raises(dp.InputError, match=r"star\.csv: the file is empty"):
        dp.read(write(""))


def test_no_range_given():
    found(dp.LightCurve(*sinusoid()))


@pytest.mark.parametrize("centuries", [-3, 2, 30])
def test_date_mistyped_by_centuries(centuries, write):
    t, y, s = sinusoid()
    t[41] += centuries * 36525
    curve = dp.read(write("jd,mag,err", t + 2_459_000, y, s))
    result = dp.search(curve)
    assert result.status == "stray_time"
    assert result.n_frequencies == 0
    assert "row 42" in result.message.lower()


@pytest.mark.parametrize("highest", [0.5, 1.0])
@pytest.mark.parametrize("model", [dp.Harmonic(terms=1), dp.Harmonic(terms=3), None])
def test_integer_times(highest, model):
    t, y, s = sinusoid()
    curve = dp.LightCurve(t.round().astype(int), y, s)
    options = {} if model is None else {"model": model}
    statistic = dp.periodogram(curve, np.linspace(0, highest, 101), **options)["statistic"].values
    assert np.isfinite(statistic).all()
    assert (statistic >= 0).all()


def test_integer_times_in_a_search():
    t, y, s = sinusoid()
    result = dp.search(dp.LightCurve(t.round(), y, s), min_period=1)
    assert np.isfinite([result.period, result.log10_fap]).all()
    assert result.statistic >= 0


def test_a_million_points_are_accepted():
    assert len(dp.LightCurve(*sinusoid(1_000_000))) == 1_000_000


def test_too_many_points():
    zeros = np.zeros(MAX_POINTS + 1, dtype="i1")
    with pytest.raises(dp.InputError, match="limit is 10,000,000"):
        dp.LightCurve(zeros, zeros)


def test_too_many_frequencies():
    result = dp.search(dp.LightCurve(*sinusoid()), min_period=1e-8)
    assert np.isnan(result.period)
    assert "limit" in result.message

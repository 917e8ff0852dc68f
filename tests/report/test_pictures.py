import subprocess
import sys
from dataclasses import replace
from io import BytesIO
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from astropy import units
from astropy.time import Time
from matplotlib.figure import Figure

import distperiod as dp
from distperiod.report.pictures import save_plot
from distperiod.report.style import band_colours, period_axis
from tests.searching import test_drifting

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def star(amplitude=0.3, bands=("g", "r"), **facts):
    rng = np.random.default_rng(0)
    time = 60000 + rng.integers(0, 150, 120) + rng.uniform(0, 0.2, 120)
    value = 15 + amplitude * np.sin(2 * np.pi * time / 2.7) + rng.normal(0, 0.03, 120)
    return dp.LightCurve(time, value, 0.03, np.resize(bands, 120), **facts)


def panels(figure):
    return {axes.get_label(): axes for axes in figure.axes}


def drawn(axes, gid):
    return axes.findobj(lambda artist: artist.get_gid() == gid)


def heading(figure):
    return " ".join(text.get_text() for text in panels(figure)["head"].texts)


@pytest.fixture(scope="module")
def result():
    return dp.search(star(kind="mag"), min_period=0.4)


@pytest.mark.parametrize("options", [{}, {"model": "sinusoid", "correction": "sidak"}])
def test_the_points_follow_the_shape_and_the_peak_is_at_the_period(options):
    figure = dp.plot(dp.search(star(), min_period=0.4, **options))
    fold, periodogram = panels(figure)["fold"], panels(figure)["periodogram"]
    points, shapes = drawn(fold, "points"), drawn(fold, "shape")
    assert len({line.get_color() for line in points}) == len(shapes) == 2
    for dots, shape in zip(points, shapes, strict=True):
        left = dots.get_ydata() - np.interp(dots.get_xdata(), *shape.get_data())
        # The noise is 0.03, and the signal's own scatter is 0.21.
        assert np.sqrt(np.mean(left**2)) < 0.04
    period, height = drawn(periodogram, "periodogram")[0].get_data()
    assert period[height.argmax()] == pytest.approx(2.7, rel=3e-3)
    assert height.max() > drawn(periodogram, "level")[0].get_ydata()[0] > 2
    window = np.array(drawn(periodogram, "window")[0].get_segments())[:, 0, 0]
    assert np.abs(window - 1).min() < 0.01
    assert "Period 2.7" in heading(figure) or "Period 2.69" in heading(figure)


@pytest.mark.parametrize("kind", ["mag", "flux", None])
def test_only_magnitudes_are_upside_down(result, kind):
    found = panels(dp.plot(replace(result, curve=star(kind=kind))))
    assert found["curve"].yaxis_inverted() == found["fold"].yaxis_inverted() == (kind == "mag")


def test_the_heading_follows_the_verdict_and_not_the_peak(result):
    text = heading(dp.plot(replace(result, significant=False, log10_fap=-1.0, flags="window")))
    assert "No significant period" in text and "0.1," in text and "window" in text
    assert "±" not in text


def test_very_uncertain_points_do_not_set_the_scale(result):
    curve = star()
    curve.value[:20], curve.error[:20] = np.linspace(5, 25, 20), 5.0
    low, high = panels(dp.plot(replace(result, curve=curve)))["fold"].get_ylim()
    assert 14 < low < 14.7 and 15.3 < high < 16


def test_a_wild_point_is_marked_at_the_edge(result):
    curve = star(kind="mag")
    curve.value[0] = 99.0
    axes = panels(dp.plot(replace(result, curve=curve)))["curve"]
    faint, _ = axes.get_ylim()
    assert faint < 16
    assert [list(line.get_ydata()) for line in axes.lines if line.get_marker() == "v"] == [[faint]]


@pytest.mark.parametrize("count", [0, 1, 30])
def test_an_unusable_curve_shows_why(count):
    refused = dp.search(dp.LightCurve(np.arange(count), np.ones(count)))
    figure = dp.plot(refused)
    figure.savefig(BytesIO())
    assert f"Not searched ({refused.status})" in heading(figure) and "fold" not in panels(figure)


def test_names_stay_text(tmp_path):
    curve = star(bands=("_g", r"$\nonsense$"), object_id="$x^$ <a>\x00星")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_plot(dp.search(curve, min_period=2), tmp_path / "star.svg")
    texts = set(ElementTree.parse(tmp_path / "star.svg").getroot().itertext())
    assert {"_g", r"$\nonsense$", r"$x^$ <a>\x00\u661f"} <= texts


@pytest.mark.parametrize(("name", "start"), [("a.PDF", b"%PDF"), ("a", b"\x89PNG")])
def test_the_suffix_chooses_the_format(result, tmp_path, name, start):
    save_plot(result, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_refusals(result, tmp_path):
    with pytest.raises(dp.InputError, match=r"cannot be saved as \.txt"):
        save_plot(result, tmp_path / "a.txt")
    with pytest.raises(dp.InputError, match="a folder that exists"):
        save_plot(result, tmp_path / "absent" / "a.png")
    with pytest.raises(dp.InputError, match=r"plot\(search\(curve\)\)"):
        dp.plot(result.row())
    assert not list(tmp_path.iterdir())


def test_a_notebook_can_show_it_and_matplotlib_is_left_alone():
    script = """
import sys, matplotlib, distperiod as dp
before = repr(dict.items(matplotlib.rcParams))
time = [day**1.1 for day in range(40)]
figure = dp.plot(dp.search(dp.LightCurve(time, [t % 5 for t in time]), min_period=2))
assert figure._repr_png_().startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules
assert repr(dict.items(matplotlib.rcParams)) == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_ten_bands_have_ten_colours_and_more_still_have_one():
    bands = ["G", "g", "r", "R", "i", "u", "z", "y", "V", "other"]
    assert len(set(band_colours(bands).values())) == 10
    assert len(band_colours([*bands, "b", "x", "w"])) == 13


def test_velocities_of_two_instruments_are_folded_on_one_level(result):
    plain, second = star(), np.arange(120) % 3 == 0
    curve = dp.LightCurve(
        plain.time, plain.value + 500 * second, 0.03, plain.band, instrument=second, kind="rv"
    )
    fold = panels(dp.plot(replace(result, curve=curve)))["fold"]
    assert (fold.get_ylabel(), fold.yaxis_inverted()) == ("Radial velocity", False)
    for dots, shape in zip(drawn(fold, "points"), drawn(fold, "shape"), strict=True):
        left = dots.get_ydata() - np.interp(dots.get_xdata(), *shape.get_data())
        assert np.sqrt(np.mean(left**2)) < 0.04


def test_a_curve_alone_and_folded(result):
    assert set(panels(dp.plot(result.curve))) == {"head", "curve"}
    fold = panels(dp.plot(result.curve, period=2.7 * 24 * units.h))["fold"]
    for dots, shape in zip(drawn(fold, "points"), drawn(fold, "shape"), strict=True):
        assert np.std(dots.get_ydata() - np.interp(dots.get_xdata(), *shape.get_data())) < 0.04


def test_another_period_is_folded_and_marked(result):
    found = panels(dp.plot(result, period=1.588))
    assert drawn(found["periodogram"], "folded")[0].get_xdata() == [1.588]
    phase = drawn(found["fold"], "points")[0].get_xdata()
    expected = result.fold(1.588).query("band == 'g'").phase
    np.testing.assert_allclose(phase[(phase >= 0) & (phase < 1)], expected)


def test_the_users_own_axes(result):
    figure = Figure()
    one, two, *three = figure.subfigures(1, 2)[0].subplots(5)
    assert dp.plot(result, ax=one) is figure and drawn(one, "shape")
    assert [text.get_text() for text in one.get_legend().get_texts()] == ["g", "r"]
    dp.plot(result, ax=np.array(three))
    assert [axes.get_xlabel()[:4] for axes in three] == ["Time", "Peri", "Phas"]
    for _ in range(2):
        dp.plot(result, ax={"periodogram": two})
    labels = [text.get_text() for text in two.get_legend().get_texts()]
    assert labels == ["FAP 0.01", "window peaks", "period"]
    for wrong in ([one, two], {"phase": one}, figure):
        with pytest.raises(dp.InputError, match="panels curve, periodogram, fold"):
            dp.plot(result, ax=wrong)


def test_a_dense_fold_is_binned_and_names_its_units():
    time = 2459000 + np.linspace(0, 20, 10_000)
    flux = 100 + np.sin(2 * np.pi * time / 1.3) + np.random.default_rng(0).normal(0, 3, len(time))
    found = panels(dp.plot(dp.LightCurve(Time(time, format="jd"), flux * units.mJy), 1.3))
    phase, means = drawn(found["fold"], "binned")[0].get_data()
    # A hundred points a bin leave 0.3 of the noise.
    assert np.std(means - np.sin(2 * np.pi * (phase + time[0] / 1.3))) < 0.4
    assert found["curve"].get_xlabel() == "JD − 2459000 (d)"
    assert (
        found["fold"].get_ylabel() == "Flux (mJy)" and "JD 2459000.0" in found["fold"].get_xlabel()
    )


@pytest.mark.parametrize("count", [8, 120])
def test_one_bad_time_or_value_stretches_no_axis(count):
    curve = star(bands=("g",))[:count]
    curve.time[0], curve.value[1] = 0.0, 99.0
    found = panels(dp.plot(curve, 2.7))
    assert np.ptp(found["curve"].get_xlim()) < 170
    assert max(np.ptp(found[name].get_ylim()) for name in ("curve", "fold")) < 1


def test_bands_far_apart_are_brought_together_in_the_fold():
    curve = star()
    curve.value += 20 * curve.band_index
    fold = panels(dp.plot(curve, 2.7))["fold"]
    assert np.ptp(fold.get_ylim()) < 2 and "bands shifted" in fold.get_title("left")


@pytest.mark.parametrize(
    ("low", "high"), [(1e-3, 1.9), (2e-4, 5e3), (0.05, 95), (2.69, 2.71), (1, 7)]
)
@pytest.mark.parametrize("inches", [2.5, 5])
def test_the_labels_of_periods_do_not_overlap(low, high, inches):
    axes = Figure(figsize=(inches, 2)).subplots()
    period_axis(axes, low, high)
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in pairwise(boxes))


def test_long_names_of_bands_stay_distinct():
    bands = [f"Johnson filter {n} of telescope A" for n in range(12)]
    texts = panels(dp.plot(star(bands=bands)))["head"].get_legend().get_texts()
    assert len({text.get_text() for text in texts}) == 10 and texts[-1].get_text() == "3 more"


def test_the_line_of_a_drifting_star_follows_its_slow_noise():
    curve = test_drifting.drifting(0)[0]
    curve.value += 0.5 * np.sin(curve.time / 45) + curve.time / 400
    result = dp.search(curve, min_period=2, max_period=10)
    fold = panels(dp.plot(result))["fold"]
    dots, line = drawn(fold, "points")[0], drawn(fold, "shape")[0]
    left = dots.get_ydata() - np.interp(dots.get_xdata(), *line.get_data())
    assert result.signal == "drifting" and np.sqrt(np.mean(left**2)) < 0.025


def test_an_orbit_is_folded_from_periastron_under_its_elements(shared):
    stars = shared / "data/wide/rv_california.parquet"
    result = dp.search(stars, object_id="HD80606", min_period=50, max_period=500)
    fold = next(axes for axes in dp.plot(result).axes if axes.get_label() == "fold")
    assert "periastron" in fold.get_xlabel() and fold.get_title("left").startswith("Orbit: K ")
    assert np.ptp(fold.get_ylim()) > 0.9 * np.ptp(result.curve.value)
    assert np.isfinite(result.periodogram.score).all() and "Orbit" in result._repr_html_()

import subprocess
import sys
from dataclasses import replace
from io import BytesIO
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import distperiod as dp
from distperiod.report.pictures import save_plot
from distperiod.report.style import band_colours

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
        dp.plot(result.curve)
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

import io
import json
import re
import subprocess
import sys

import numpy as np
import pytest

from distperiod.cli import main
from distperiod.cli.commands.search import _plot_paths
from distperiod.results.result import COLUMNS
from tests.searching.curves import star


@pytest.fixture
def path(tmp_path):
    """A sinusoid of 2.5 d with one bad row, and an object of one point."""
    rng = np.random.default_rng(0)
    t = rng.uniform(0, 40, 60)
    y = 15 + np.sin(2 * np.pi * t / 2.5) + rng.normal(0, 0.1, 60)
    rows = [f"007,{a},{b},0.1" for a, b in zip(t, y, strict=True)]
    path = tmp_path / "stars.csv"
    path.write_text("\n".join(["star,mjd,mag,err", *rows, "007,3,,0.1", "[red]x,1,15,0.1"]))
    return path


@pytest.fixture
def run(monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["distperiod", "search", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def test_table_and_account(run, path):
    status, out, err = run(path, "--min-period", 0.5, "--max-period", 12)
    assert status == 0
    good, bad = (line.split() for line in out.splitlines()[2:])
    assert (good[0], round(float(good[1]), 2), good[4]) == ("007", 2.5, "yes")
    assert bad[:2] == ["[red]x", "-"]
    for words in ("time mjd", "mag (magnitudes)", "dropped 1 (missing value)", "0.5 to 12 d"):
        assert words in err


def test_json_is_strict_and_alone(run, path):
    status, out, _ = run(path, "--json")
    good, bad = (json.loads(line, parse_constant=pytest.fail) for line in out.splitlines())
    assert list(good) == [column.name for column in COLUMNS]
    assert (status, good["object_id"], good["n_dropped"], bad["period"]) == (0, "007", 1, None)


def test_an_unreadable_file_does_not_stop_the_others(run, path):
    path.with_name("empty.csv").touch()
    status, out, err = run(path.parent, "--json")
    assert (status, len(out.splitlines())) == (2, 2)
    assert "empty.csv: the file is empty" in err


def test_input_options_reach_the_reader(run, path):
    _, out, _ = run(path, "--json", "--time-unit", "h", "--min-period", 0.02)
    assert json.loads(out.splitlines()[0])["period"] == pytest.approx(2.5 / 24, rel=0.01)


def test_plot_needs_its_folder(run, path):
    status, out, err = run(path, "--plot", path.parent / "absent/a.png")
    assert (status, out) == (2, "")
    assert "--plot" in err


def test_plot_names_are_safe_and_distinct(tmp_path):
    paths = _plot_paths(tmp_path / "a.png", ["../x", ".._x", ".._X", "星", "月", "x" * 999])
    assert {path.parent for path in paths} == {tmp_path}
    assert len({path.name.lower() for path in paths}) == 6
    assert max(len(path.name) for path in paths) < 255


def test_plain_text_needs_neither_astropy_nor_ray(path):
    code = "import sys, distperiod.cli; distperiod.read_all(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert not {"astropy", "ray", "fsspec"} & set(loaded)


def test_messages_name_flags_and_not_keywords(run, path):
    status, _, err = run(path, "--min-period", 3, "--max-period", 2)
    assert status == 2
    assert "--min-period (3) must be below --max-period (2)" in err
    _, _, err = run(path, "--min-period", 1e-9)
    assert "--min-period" in err
    assert "min_period" not in err


def test_names_are_printed_whatever_the_terminal_can_show(path, monkeypatch):
    path.write_text(path.read_text().replace("007", "Étoile"), "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed := io.BytesIO(), "ascii"))
    monkeypatch.setattr(sys, "argv", ["distperiod", "search", str(path)])
    with pytest.raises(SystemExit, match="0"):
        main()
    sys.stdout.flush()
    assert rb"\xc9toile" in printed.getvalue()


def test_further_modes_are_printed(run, tmp_path):
    rng = np.random.default_rng(0)
    t = rng.uniform(0, 60, 150)
    y = sum(a * np.sin(2 * np.pi * t / p) for p, a in [(2.5, 1), (0.9, 0.4), (7.1, 0.2)])
    table = np.column_stack([t, y + rng.normal(0, 0.05, 150)])
    np.savetxt(tmp_path / "star.csv", table, delimiter=",", header="time,mag", comments="")
    status, out, _ = run(tmp_path / "star.csv", "--min-period", 0.5, "--extra-periods", 5)
    modes = [line.split() for line in out.split("\n\n")[1].splitlines()[2:]]
    assert status == 0 and [mode[:2] for mode in modes] == [["star", n] for n in "123"]
    assert [float(mode[2]) for mode in modes] == pytest.approx([2.5, 0.9, 7.1], rel=0.01)
    assert [float(mode[5]) for mode in modes] == pytest.approx([1, 0.4, 0.2], abs=0.025)


def test_one_object_can_be_chosen(run, path):
    status, out, _ = run(path, "--json", "--object", "007")
    assert (status, json.loads(out)["object_id"]) == (0, "007")
    status, out, err = run(path, "--json", "--object", "7", "--object", "[red]x")
    assert (status, json.loads(out)["object_id"]) == (2, "[red]x")
    assert "has no object '7'. It holds '007', '[red]x'" in err
    assert run(path, "--object", "7")[:2] == (2, "")


def test_a_detection_has_errors_and_a_non_detection_a_limit(run, path):
    row = json.loads(run(path, "--json", "--object", "007")[1])
    err = run(path, "--object", "007")[2]
    shown = re.search(r"amplitude, peak to peak: (\S+) \+/- (\S+) mag; epoch: \S+ \+/-", err)
    expected = [row["amplitude"], row["amplitude_err"]]
    assert list(map(float, shown.groups())) == pytest.approx(expected, abs=0.001)
    star(0, size=0).to_pandas().to_csv(path, index=False)
    row, err = json.loads(run(path, "--json")[1]), run(path)[2]
    assert f"amplitude limit, peak to peak: {row['amplitude_limit']:.2g} mag" in err
    assert "epoch" not in err


def test_a_dips_depths_are_printed(run, path):
    rng, time = np.random.default_rng(0), np.arange(0, 27, 0.02)
    flux = 1 - 0.004 * (time % 3.3 < 0.12) + rng.normal(0, 0.001, len(time))
    np.savetxt(path, np.column_stack([time, flux]), delimiter=",", header="time,flux", comments="")
    err = run(path, "--model", "box", "--min-period", 2, "--max-period", 5)[2]
    depths = map(float, re.findall(r"depth of [\w ]+: (-?[\d.e-]*\d)", err))
    # Each rests on 24 points or more, which gives it an error of 0.0002.
    assert list(depths) == pytest.approx([0.004, 0.004, 0], abs=0.0008)
    assert "dip's signal to noise" in err


def test_a_planet_has_one_period_its_elements_and_offsets(run, shared):
    stars = shared / "data/wide/rv_california.parquet"
    _, out, err = run(stars, "--object", "HD164922", "--min-period", 1.1, "--max-period", 6000)
    result, modes = (table.splitlines() for table in out.split("\n\n"))
    assert result[2].split()[1:3] == modes[2].split()[2:4]
    assert "semi-amplitude" in modes[0] and "S/N" in modes[0]
    assert re.search(r"orbit: K \S+ \+/- \S+, e \S+ \+/- \S+, omega", err)
    assert re.search(r"offsets of the instruments: a .*, j .*, k ", err)

import json
import shutil
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import distperiod as dp
from distperiod.sky import zoo
from distperiod.validation import paper_tests
from distperiod.validation.rates import Check, Rate
from distperiod.validation.studies import NEEDS, STUDIES, calibration, star


def results(folder):
    return json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)


def draws(folder, study):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(folder / "draws" / f"{study}.zarr").load()


def test_a_miniature_of_every_study_runs_on_ray(local_ray, validate, tmp_path, request):
    status, said = validate("--out", tmp_path / "ray")
    assert status == 0, said
    found = results(tmp_path / "ray")
    assert found["format_version"] == 2
    assert set(found["studies"]) == STUDIES.keys() - NEEDS.keys()
    assert {study["verdict"] for study in found["studies"].values()} == {"too small for a verdict"}
    page = (tmp_path / "ray" / "report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == len(found["studies"])
    for study in ("size", "power"):
        checks = found["studies"][study]["checks"]
        assert any("FAP" in check["name"] and check["measured"]["trials"] for check in checks)
    assert str(tmp_path) not in page + json.dumps(found)

    # Other workers, in another order and among other studies, draw the same numbers.
    request.getfixturevalue("serial")
    assert validate("root", "size", "--out", tmp_path / "serial")[0] == 0
    for study in ("root", "size"):
        xr.testing.assert_identical(
            draws(tmp_path / "ray", study), draws(tmp_path / "serial", study)
        )
    assert draws(tmp_path / "ray", "root").attrs["format_version"] == 2


def test_another_seed_draws_other_numbers(serial, validate, tmp_path):
    for seed in "01":
        validate("root", "--seed", seed, "--out", tmp_path / seed)
    assert (draws(tmp_path / "0", "root")["root"] != draws(tmp_path / "1", "root")["root"]).all()


def test_resuming_draws_only_what_is_missing_or_damaged(serial, validate, tmp_path):
    validate("root", "--out", tmp_path / "whole")
    serial.done, serial.limit = [], 2
    status, said = validate("root", "--out", tmp_path / "cut")
    assert status == 1
    assert "repeat the command to resume" in said
    intact, damaged = serial.done
    (tmp_path / "cut" / damaged).write_bytes(b"PAR1")
    serial.done, serial.limit = [], None
    assert validate("root", "--out", tmp_path / "cut")[0] == 0
    assert len(serial.done) == 2
    assert intact not in serial.done
    xr.testing.assert_identical(draws(tmp_path / "whole", "root"), draws(tmp_path / "cut", "root"))


def test_a_folder_gathers_studies_but_refuses_changes(serial, validate, tmp_path):
    out, plan = tmp_path / "out", tmp_path / "plan.toml"
    validate("root", "--out", out)
    validate("timing", "--out", out)
    before = results(out)
    assert list(before["studies"]) == ["root", "timing"]
    plan.write_text("root.curves = 11")
    for (status, said), cause in [
        (validate("root", "--out", out, plan=plan), "root.curves = 10, and now it is 11"),
        (validate("root", "--out", out, "--seed", 1), "seed = 0, and now it is 1"),
        (validate("root", "--out", out, "--scale", "paper"), "scale = 'quick'"),
    ]:
        assert status == 2
        assert cause in said
    assert results(out) == before


@pytest.mark.parametrize("name", ["report.html", "validation.json"])
def test_a_folder_that_is_not_ours_is_left_alone(serial, validate, tmp_path, name):
    (tmp_path / name).write_text("[1]")
    assert validate("root", "--out", tmp_path)[0] == 2
    assert validate("root", "--out", tmp_path / name)[0] == 2
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "[1]")]


@pytest.mark.parametrize(
    ("study", "function", "field"),
    [
        ("calibration", "search", "log10_fap"),
        ("size", "search", "log10_fap"),
        ("power", "search", "log10_fap"),
        ("ecdf", "significance", "log10_p"),
    ],
)
def test_a_planted_error_fails(serial, validate, tmp_path, monkeypatch, study, function, field):
    home = dp if function == "search" else paper_tests
    honest = getattr(home, function)

    def overconfident(*arguments, **options):
        found = honest(*arguments, **options)
        return replace(found, **{field: getattr(found, field) - 1})

    monkeypatch.setattr(home, function, overconfident)
    # The zoo is slow, and has too few curves here to show the error.
    monkeypatch.setattr(zoo, "SIGNALS", {})
    monkeypatch.setattr(calibration, "_ZOO", {})
    status, said = validate(study, "--out", tmp_path)
    assert status == 1
    assert "FAILED" in said
    assert not results(tmp_path)["passed"]
    assert "A check failed" in (tmp_path / "report.html").read_text()


def test_the_users_survey_is_borrowed(serial, validate, tmp_path, survey_file):
    out = tmp_path / "out"
    command = ["--like", survey_file, "--out", out, "--min-period", 0.5]
    assert validate(*command)[0] == 0
    assert list(results(out)["studies"]) == ["like"]
    for row in results(out)["studies"]["like"]["tables"][1]["rows"]:
        assert (row["0.05"]["hits"], row["5"]["hits"]) == (0, 3)
    assert set(draws(out, "like")["object_id"].values) == {"<b>star</b>"}
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;star" in page
    assert "<b>" not in page
    assert "like.min_period = 0.5" in validate(*command, "--min-period", 0.6)[1]
    survey_file.write_text(survey_file.read_text().replace(",0.2\n", ",0.3\n"))
    assert "like.input" in validate(*command)[1]


def test_a_signal_found_at_an_alias_is_periodic_but_not_recovered(serial, validate, tmp_path):
    """Times of whole days fit f, 1 - f and 1 + f alike, and the longest period is preferred."""
    rng = np.random.default_rng(0)
    nights = np.sort(rng.choice(400, 60, replace=False))
    time = nights + rng.uniform(0, 1e-3, 60)
    star = pd.DataFrame({"time": time, "mag": rng.normal(15, 0.1, 60), "mag_err": 0.1})
    star.to_csv(tmp_path / "star.csv", index=False)
    plan = tmp_path / "plan.toml"
    plan.write_text("like = { nulls = 2, injections = 3, period_bins = 4, amplitudes = [5.0] }")
    # The first bin, 1.25 to 1.77 d, has its aliases from 2.3 to 5 d; the last starts at 3.5 d. Near
    # 2 d a period and its alias tie.
    options = ["--min-period", 1.25, "--max-period", 5, "--no-shape-prior", "--out", tmp_path / "a"]
    assert validate("--like", tmp_path / "star.csv", *options, plan=plan)[0] == 0
    _, recovered, periodic = results(tmp_path / "a")["studies"]["like"]["tables"]
    assert [row["5"]["hits"] for row in periodic["rows"]] == [3, 3, 3, 3]
    assert [row["5"]["hits"] for row in recovered["rows"]][::3] == [0, 3]


def test_signals_are_added_to_the_users_curves(serial, validate, tmp_path):
    rng = np.random.default_rng(0)
    rows = {"id": np.arange(4).repeat(60), "time": rng.uniform(0, 20, 240), "mag_err": 0.1}
    noise = pd.DataFrame(rows | {"mag": rng.normal(15, 0.1, 240)})
    noise.to_csv(tmp_path / "noise.csv", index=False)
    options = ["--min-period", 1.2, "--max-period", 4]
    assert validate("--inject", tmp_path / "noise.csv", *options, "--out", tmp_path / "a")[0] == 0
    table = results(tmp_path / "a")["studies"]["injection"]["tables"][1]["rows"]
    assert len(table) == 1 + 4 * 5
    # The short window's running median spans 1 d, and so takes away a signal of 1.2 to 4 d.
    for row in (row for row in table if not row["method"].endswith("short window")):
        assert row["sinusoid"]["hits"] == 1, row["method"]
    found = draws(tmp_path / "a", "injection").to_dataframe()
    assert sorted(found.query("shape == 'none' and method == 'distperiod'").object_id) == [*"0123"]

    # The measured values are searched, so stars that do have a period fail the check.
    stars = noise.assign(mag=noise.mag + np.sin(2.5 * noise.time))
    stars.to_csv(tmp_path / "stars.csv", index=False)
    status, said = validate("--inject", tmp_path / "stars.csv", *options, "--out", tmp_path / "b")
    assert status == 1
    assert "FAILED real curves" in said


def test_each_input_without_periods_is_checked_alone(serial, validate, tmp_path):
    rng = np.random.default_rng(0)
    rows = {"id": np.arange(4).repeat(40), "time": rng.uniform(0, 20, 160), "mag_err": 0.1}
    noise = pd.DataFrame(rows | {"mag": rng.normal(15, 0.1, 160)})
    (tmp_path / "other").mkdir()
    noise.to_csv(tmp_path / "a.csv", index=False)
    noise.assign(mag=noise.mag + np.sin(2.5 * noise.time)).to_csv(tmp_path / "other/a.csv")
    options = ["--null", tmp_path / "a.csv", "--min-period", 1.2, "--scale", "paper"]
    status, said = validate(*options, "--out", tmp_path / "one")
    assert status == 0
    assert "real-noise: too small for a verdict. At a nominal 1%, 0 of 4" in said

    status, said = validate(*options, "--null", tmp_path / "other/a.csv", "--out", tmp_path / "two")
    assert status == 1
    study = results(tmp_path / "two")["studies"]["real-noise"]
    assert study["verdict"] == "fails"
    failed = {check["name"].partition(":")[0] for check in study["checks"] if not check["passed"]}
    assert failed == {"a.csv (2)"}
    periods = [row["period"] for row in study["tables"][1]["rows"]]
    assert periods == pytest.approx([2 * np.pi / 2.5] * 4, rel=0.02)
    assert str(tmp_path) not in (tmp_path / "two" / "report.html").read_text()


def test_only_a_run_of_the_papers_size_has_a_verdict(serial, validate, tmp_path):
    said = validate("root", "--out", tmp_path / "small")[1]
    page = (tmp_path / "small" / "report.html").read_text()
    assert "root: too small for a verdict." in said
    assert "Use --scale paper" in said and "Use --scale paper" in page
    assert "calibration" not in said + page + json.dumps(results(tmp_path / "small"))
    (tmp_path / "plan.toml").write_text("root.curves = 200")
    said = validate("root", "--out", tmp_path / "full", plan=tmp_path / "plan.toml")[1]
    assert "root: agrees." in said
    assert "too small" not in said + (tmp_path / "full" / "report.html").read_text()


def test_a_folder_of_format_1_keeps_its_studies_when_one_is_added(serial, validate, tmp_path):
    out = shutil.copytree(Path(__file__).parents[1] / "released/v0_2_0/validation", tmp_path / "a")
    before, drawn = results(out), draws(out, "ar1")
    assert validate("root", "--out", out)[0] == 0
    assert (before["format_version"], results(out)["format_version"]) == (1, 2)
    assert results(out)["studies"]["ar1"] == before["studies"]["ar1"]
    xr.testing.assert_identical(draws(out, "ar1"), drawn)


def test_an_option_that_a_folder_predates_is_at_its_default(
    serial, validate, tmp_path, survey_file
):
    command = ["--like", survey_file, "--min-period", 0.5, "--out", tmp_path / "out"]
    validate(*command)
    manifest = json.loads((path := tmp_path / "out" / "validation.json").read_text())
    del manifest["studies"]["like"]["systematics"]
    path.write_text(json.dumps(manifest))
    assert validate(*command)[0] == 0
    assert "like.systematics = True" in validate(*command, "--no-systematics")[1]


def test_a_study_without_trials_does_not_pass(serial, validate, tmp_path, monkeypatch):
    def unchecked(setup, rows, root=STUDIES["root"]):
        empty = [Check("nothing", Rate(0, 0), 0.0, 0.1)]
        return replace(root.summarise(setup, rows), verdict="", checks=empty)

    monkeypatch.setitem(STUDIES, "root", STUDIES["root"]._replace(summarise=unchecked))
    (plan := tmp_path / "plan.toml").write_text("root.curves = 200")
    assert "root: not checked." in validate("root", "--out", tmp_path / "out", plan=plan)[1]


def test_a_revised_study_keeps_its_results_but_is_not_resumed(
    serial, validate, tmp_path, monkeypatch
):
    validate("root", "--out", tmp_path)
    before = results(tmp_path)["studies"]["root"]
    monkeypatch.setitem(STUDIES, "root", STUDIES["root"]._replace(revision=1))
    status, said = validate("root", "--out", tmp_path)
    assert status == 2
    assert "another version of that study" in said
    assert validate("timing", "--out", tmp_path)[0] == 0
    assert results(tmp_path)["studies"]["root"] == before


def test_a_real_star_is_tested_on_both_grids(serial, validate, tmp_path, survey_file, monkeypatch):
    # Fits at every period would take most of this suite's time.
    monkeypatch.setattr(star, "six_tests", partial(star.six_tests, fit="none"))
    out = tmp_path / "out"
    assert "--object" in validate("--star", survey_file, "--out", out)[1]
    assert validate("--star", survey_file, "--object", "<b>star</b>", "--out", out)[0] == 0
    coarse, fine = (table["rows"][0] for table in results(out)["studies"]["star"]["tables"])
    assert coarse["F sine"].startswith("2.2 (")
    assert float(fine["F GPR"].split()[0]) == pytest.approx(2.1763, abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ecfd"], "There is no study 'ecfd'"),
        (["star"], "Give --star FILE"),
        (["like"], "Give --like INPUT"),
        (["real-noise"], "Give --null INPUT"),
        (["injection"], "Give --inject INPUT"),
        (["--object", "x"], "Give that file too"),
        (["--min-period", "1"], "apply only to --null"),
        (["--scale", "huge"], "--scale must be one of"),
    ],
)
def test_bad_usage_writes_nothing(validate, tmp_path, arguments, message):
    status, said = validate(*arguments, "--out", tmp_path / "out")
    assert status == 2
    assert message in said
    assert not (tmp_path / "out").exists()


def test_a_survey_with_nothing_to_search_is_refused(validate, tmp_path, survey_file):
    status, said = validate("--like", survey_file, "--min-period", 99, "--out", tmp_path / "out")
    assert status == 2
    assert "no light curve that can be searched" in said


@pytest.mark.parametrize(
    "option", [("--instrument-column", "none"), ("--covariates", "airmass"), ("--kind", "flux")]
)
def test_an_input_read_otherwise_is_not_resumed(serial, validate, tmp_path, survey_file, option):
    rows = pd.read_csv(survey_file)
    rows.assign(camera=rows.index % 2, airmass=1 + rows.time % 1).to_csv(survey_file, index=False)
    command = "--null", survey_file, "--out", tmp_path / "out"
    assert validate(*command)[0] == validate(*command)[0] == 0
    status, said = validate(*command, *option)
    assert status == 2
    assert "was started with real-noise.input" in said

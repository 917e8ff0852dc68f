import pytest

from distperiod.errors import InputError
from distperiod.validation.plan import load_plan
from distperiod.validation.studies import STUDIES

COUNTS = {"curves", "repetitions", "signals", "batches", "searches", "nulls", "injections"}


def test_the_survey_scale_is_ten_times_the_papers():
    paper, survey = load_plan("paper"), load_plan("survey")
    assert list(paper) == list(STUDIES)
    for study, entries in paper.items():
        for key in COUNTS & entries.keys():
            assert survey[study][key] >= 10 * entries[key]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("curves = [", "cannot be read as TOML"),
        ("[ecfd]", "not a study's table"),
        ("ecdf = 3", "not a study's table"),
        ("ecdf.curvs = 3", "Its keys: curves, points"),
        ("ecdf.curves = 0", "1 or more"),
        ("ecdf.curves = true", "whole number"),
        ("ecdf.points = 4", "10 or more"),
        ("power.snr = []", "must be a list"),
        ("power.snr = [nan]", "finite number above zero"),
    ],
)
def test_a_bad_plan_is_refused(tmp_path, text, message):
    (tmp_path / "plan.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_plan("quick", tmp_path / "plan.toml")

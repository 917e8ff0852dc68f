"""What an editor sees of the entrance."""

import ast
import inspect
from dataclasses import fields
from pathlib import Path

import pytest

import distperiod as dp
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from tests.searching.curves import star


def test_search_names_every_option_with_its_default():
    own = {p.name: p.default for p in list(inspect.signature(dp.search).parameters.values())[1:]}
    wanted = {option.name: option.default for option in fields(Settings) + fields(ReadOptions)}
    assert own == wanted | dict.fromkeys(["object_id", "residuals", "fit", "correction"])


def test_a_preset_yields_only_to_what_is_given():
    few = star(0)[:3]
    assert dp.search(few).settings == Settings()
    settings = dp.search(few, preset="paper", fit="none").settings
    assert (settings.residuals, settings.fit, settings.correction) == ("raw", "none", "sidak")
    assert dp.search(curve=few, model=dp.Harmonic(2)).settings.terms == 2


def test_a_misspelt_option_gets_a_hint():
    with pytest.raises(dp.InputError, match="Did you mean 'time_column'"):
        dp.search(star(0), time_colum="t")


def test_every_name_is_imported_where_editors_look():
    nodes = ast.walk(ast.parse(Path(dp.__file__).read_text("utf-8")))
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
    homes = {name.asname: node.module for node in imports for name in node.names if name.asname}
    assert homes == {name: f"distperiod.{home}" for name, home in dp._HOMES.items()}

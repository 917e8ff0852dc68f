from pathlib import Path

import fsspec
import pytest

import distperiod as dp
from distperiod.io.files.naming import stem
from distperiod.io.files.sources import expand


def test_each_file_once_and_in_order(write, tmp_path):
    paths = [write("x", name=name) for name in ("a.csv", "b.csv", "deep/c.dat.gz")]
    (tmp_path / "link.csv").symlink_to(paths[0])
    (tmp_path / "deep/loop").symlink_to(tmp_path)
    sources = expand([str(paths[1]), str(tmp_path / "*.csv"), str(tmp_path)])
    assert [Path(source.url) for source in sources] == paths


def test_a_name_with_glob_characters_is_that_file(write):
    write("x", name="a1.csv")
    path = write("x", name="a[1].csv")
    assert [source.url for source in expand([str(path)])] == [str(path)]


def test_skipped_files_are_reported_and_can_be_named(write, tmp_path):
    others = ["README.md", "a.truth.csv", ".hidden", "dataset/_metadata", "partition_info.csv"]
    paths = [write("x", name=name) for name in ["a.csv", *others]]
    with pytest.warns(dp.DistperiodWarning) as caught:
        assert len(expand([str(tmp_path)])) == 1
    assert all(name in str(caught[0].message) for name in others)
    assert len(expand(paths)) == 6


@pytest.mark.parametrize("name", ["absent.csv", "*.csv", ""])
def test_nothing_to_read(name, tmp_path):
    with pytest.raises(dp.InputError, match="Check the path"):
        expand([str(tmp_path / name)])


def test_fingerprint_follows_the_file(write):
    before = expand([write("x")])
    assert before == expand([before[0].url]) != expand([write("xy")])


def test_stem_keeps_the_dots_of_a_name():
    assert stem("/data/ATO J058.8350-48.7912.TXT.gz") == "ATO J058.8350-48.7912"
    assert stem("/data/1.4418.1930") == "1.4418.1930"


def test_urls(star, write, tmp_path):
    root = f"memory://{tmp_path.name}"
    for name in ("a.csv", "deep/b[1].csv"):
        fsspec.filesystem("memory").pipe(f"{root}/{name}", write("t,mag,err", *star).read_bytes())
    assert [curve.object_id for curve in dp.read_all(root)] == ["a", "b[1]"]
    assert dp.read(f"{root}/*.csv").object_id == "a"
    assert len(dp.read(f"{root}/deep/b[1].csv")) == 30

"""A collection that lsdb wrote, on a disk, on S3 and on a web server."""

import shutil
from pathlib import Path

import pytest

import distperiod as dp
from distperiod.io.files.sources import expand
from tests.servers import web_server

HATS = Path(__file__).with_name("hats")


def assert_each_star_once(curves):
    assert [curve.object_id for curve in curves] == [str(1001 + n) for n in range(12)]
    assert {(len(curve), sum(curve.dropped.values())) for curve in curves} == {(30, 0)}
    assert [round(curve.ra) // 2 for curve in curves] == [22] * 6 + [100] * 6


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(HATS / "stars", tmp_path / "stars")


@pytest.mark.filterwarnings("error::distperiod.DistperiodWarning")
@pytest.mark.parametrize("path", ["stars", "stars/stars"])
def test_a_collection_or_its_catalogue_gives_each_star_once(path, store):
    assert_each_star_once(dp.read_all(HATS / path))
    store.system.put(str(HATS / "stars"), "sky/stars", recursive=True)
    assert_each_star_once(dp.read_all(f"s3://sky/{path}/"))
    assert store.requests_to("/sky/stars/stars_3600arcs", "GET") == 0
    with web_server(HATS) as server:
        assert_each_star_once(dp.read_all(f"{server.url}/{path}"))


def test_margins_are_left_out_of_a_folder_above_and_refused_alone(copy):
    said = []
    assert len(expand([str(copy.parent)], said.append)) == 2
    assert f"Skipped {copy}/stars_3600arcs, the margin of a HATS catalogue." in said
    with pytest.raises(dp.InputError, match="is the margin of a HATS catalogue"):
        dp.read_all(copy / "stars_3600arcs")


def test_the_list_of_partitions_decides(copy):
    folder = copy / "stars/dataset/Norder=2/Dir=0"
    shutil.copy(folder / "Npix=3.parquet", folder / "Npix=4.parquet")
    assert_each_star_once(dp.read_all(copy))
    (folder / "Npix=3.parquet").unlink()
    with pytest.raises(dp.InputError, match=r"lacks 1 of its partitions.*Npix=3\.parquet"):
        dp.read_all(copy)
    (copy / "stars/partition_info.csv").unlink()
    assert_each_star_once(dp.read_all(copy))


def test_partitions_may_be_folders(copy):
    for file in list(copy.glob("stars/dataset/*/*/*.parquet")):
        file.with_suffix("").mkdir()
        file.rename(file.with_suffix("") / "part0.parquet")
    facts = copy / "stars/hats.properties"
    facts.write_text(facts.read_text().replace("suffix=.parquet", "suffix=/"))
    assert_each_star_once(dp.read_all(copy))

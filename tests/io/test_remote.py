"""Files on S3 and on web servers: what is fetched, and whose fault a failure is."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import s3fs

import distperiod as dp
from distperiod.io.files import remote
from distperiod.io.files.sources import expand
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from tests.servers import web_server


def wide_table(layout, objects=300, points=40):
    """Light curves whose needed columns are a third of the bytes."""
    rng, n = np.random.default_rng(0), objects * points
    cells = {"mjd": rng.uniform(58000, 59000, n), "mag": rng.normal(15, 0.1, n)}
    cells |= {"magerr": rng.uniform(0.01, 0.02, n)}
    cells |= {name: rng.random(n) for name in ("airmass", "seeing", "chi", "sharp", "xpos", "ypos")}
    if layout == "flat":
        return pa.table({"objectid": np.repeat(np.arange(objects), points), **cells})
    ends = np.arange(objects + 1) * points
    if layout == "list of structs":
        inner = pa.ListArray.from_arrays(ends, pa.StructArray.from_arrays(cells.values(), cells))
    else:
        lists = [pa.ListArray.from_arrays(ends, column) for column in cells.values()]
        inner = pa.StructArray.from_arrays(lists, cells)
    return pa.table({"objectid": np.arange(objects), "lc": inner})


def assert_same(found, expected):
    assert [curve.object_id for curve in found] == [curve.object_id for curve in expected]
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_array_equal([one.time, one.value], [other.time, other.value])


@pytest.mark.parametrize("layout", ["flat", "list of structs", "struct of lists"])
@pytest.mark.parametrize("groups", [1, 3])
def test_little_more_than_the_needed_columns_is_fetched(store, tmp_path, layout, groups):
    table, path = wide_table(layout), tmp_path / "a.parquet"
    pq.write_table(table, path, row_group_size=len(table) // groups)
    store.system.put_file(str(path), "sky/a.parquet")
    assert_same(dp.read_all("s3://sky/a.parquet"), dp.read_all(wide_table("flat")))
    footer = pq.read_metadata(path)
    chunks = [footer.row_group(g).column(c) for g in range(groups) for c in range(4)]
    assert store.bytes_from("/sky/a") <= 1.2 * sum(c.total_compressed_size for c in chunks)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_is_fetched_once(store, pack):
    content = pack(wide_table("flat").to_pandas().to_csv(index=False).encode())
    store.system.pipe_file("sky/a.csv", content)
    assert len(dp.read_all("s3://sky/a.csv")) == 300
    assert store.bytes_from("/sky/a") == len(content)


def test_any_range_is_right_whatever_is_kept(store, monkeypatch):
    monkeypatch.setattr(remote, "_KEPT_BYTES", 6000)
    rng = np.random.default_rng(0)
    content = rng.bytes(20_000)
    store.system.pipe_file("sky/a", content)
    download = remote.Download("s3://sky/a")
    download.open()
    for start, length in zip(rng.integers(0, 21_000, 40), rng.integers(0, 1500, 40), strict=True):
        assert download.read(int(start), int(start + length)) == content[start : start + length]


@pytest.mark.parametrize("manner", ["ranges", "whole", "chunked"])
@pytest.mark.parametrize("name", ["a.parquet", "a.csv"])
def test_web_servers_of_every_manner(tmp_path, manner, name):
    frame = wide_table("flat", objects=10).to_pandas()
    (frame.to_csv if name == "a.csv" else frame.to_parquet)(tmp_path / name, index=False)
    with web_server(tmp_path, manner) as server:
        assert_same(dp.read_all(f"{server.url}/{name}"), dp.read_all(tmp_path / name))
    # Looking for a chunked answer's length begins the answer, so there the count says little.
    assert manner == "chunked" or server.bytes_from("/") <= (tmp_path / name).stat().st_size


@pytest.mark.parametrize("keys", ["of another account", "none"])
def test_a_public_bucket_is_read_without_keys(store, monkeypatch, tmp_path, keys):
    monkeypatch.setattr(remote, "_public_buckets", set())
    pq.write_table(wide_table("flat", objects=3), tmp_path / "a.parquet")
    store.system.put_file(str(tmp_path / "a.parquet"), "sky/in/a.parquet", ACL="public-read")
    store.refuse = lambda _, __, environ: 403 if "HTTP_AUTHORIZATION" in environ else None
    if keys == "none":
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert len(dp.read_all("s3://sky/in")) == 3


def failure_of(source):
    with pytest.raises(dp.InputError) as caught:
        list(read_batches(source, ReadOptions()))
    return caught.value


@pytest.mark.parametrize("status", [403, 500, 503])
@pytest.mark.parametrize("after", [0, 4])
def test_a_servers_refusal_is_no_fault_of_the_content(store, tmp_path, monkeypatch, status, after):
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    pq.write_table(wide_table("flat"), tmp_path / "a.parquet")
    store.system.put_file(str(tmp_path / "a.parquet"), "sky/a.parquet")
    with web_server(tmp_path) as web:
        for server, url in ((store, "s3://sky/a.parquet"), (web, f"{web.url}/a.parquet")):
            (source,), last = expand([url]), server.requests_to("/") + after
            server.refuse = lambda *_, s=server, n=last: status if s.requests_to("/") > n else None
            assert not remote.is_content_fault(failure_of(source))


def test_only_the_content_is_at_fault_for_good(tmp_path):
    pq.write_table(wide_table("flat", objects=3), tmp_path / "whole")
    whole = (tmp_path / "whole").read_bytes()
    for content in (whole[:-9], whole[:6], gzip.compress(b"t,mag\n1,2\n")[:-9], b"BZh9junk", b""):
        (tmp_path / "a").write_bytes(content)
        (source,) = expand([str(tmp_path / "a")])
        assert remote.is_content_fault(failure_of(source))
    (tmp_path / "a").unlink()
    assert not remote.is_content_fault(failure_of(source))

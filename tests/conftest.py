import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("seeded")

QUICK = {
    "fitting", "noise", "tails", "test_boxes", "test_folding", "test_kalman",
    "test_noise_likelihood", "test_default", "test_eclipses", "test_extending", "test_further",
    "test_observatory", "test_single_events", "test_reference",
}  # fmt: skip


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Two halves for ``-n 2``. The survey's tests share one costly reference run."""
    for item in items:
        half = "survey" if item.path.parent.name == "survey" else "rest"
        item.add_marker(pytest.mark.xdist_group(half))
        if item.path.parent.name in QUICK or item.path.stem in QUICK:
            item.add_marker(pytest.mark.quick)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference values."""
    folder = os.environ.get("DISTPERIOD_TEST_DATA")
    if not folder:
        pytest.skip("DISTPERIOD_TEST_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture(scope="session")
def local_ray():
    """One embedded Ray of two cores, which every later ``connect()`` in this process borrows."""
    from distperiod.survey.cluster.connection import connect

    with connect(workers=2):
        yield


@pytest.fixture
def store(monkeypatch):
    """An S3 store with the bucket ``sky``, to which every client in this process is pointed."""
    import s3fs

    from tests.servers import s3_store

    with s3_store() as store:
        for name, value in store.keys.items():
            monkeypatch.setenv(name, value)
        s3fs.S3FileSystem.clear_instance_cache()
        store.system.call_s3("create_bucket", Bucket="sky")
        yield store
    s3fs.S3FileSystem.clear_instance_cache()

import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.options import CubeOptions, Execution
from distperiod.survey.running import run_survey

PERIODS = {
    "<script>document.title='run'</script>": 10.5,
    '"><img src=x onerror="document.title=\'run\'">': 9.5,
    "../$a_^$ {{ 7*7 }} &amp;": 2.25,
    "007": 0.8,
}


@pytest.fixture(scope="session")
def periods():
    """The periodic stars of the survey, most with names that could be read as markup."""
    return PERIODS


@pytest.fixture(scope="session")
def finished_run(local_ray, tmp_path_factory):
    """A run of the periodic stars, a constant one, and one of a single point."""
    home, rng = tmp_path_factory.mktemp("survey"), np.random.default_rng(0)
    stars = []
    for name, period in {**PERIODS, "quiet": np.inf, "lone": np.inf}.items():
        time = rng.uniform(0, 80, 1 if name == "lone" else 60)
        mag = 15 + 0.3 * np.sin(2 * np.pi * time / period) + rng.normal(0, 0.03, len(time))
        band = np.resize(["g", "<b>r"], len(time))
        columns = {"object_id": name, "time": time, "mag": mag, "mag_err": 0.03, "band": band}
        stars.append(pd.DataFrame(columns))
    pd.concat(stars).to_parquet(home / "stars.parquet", index=False)
    request = Settings(min_period=0.5), ReadOptions(), CubeOptions("none"), Execution(workers=1)
    run_survey([str(home / "stars.parquet")], str(home / "run"), *request, lambda _: None)
    return home


@pytest.fixture
def folder(finished_run, tmp_path):
    """A copy of the run's folder, which a test may damage."""
    return shutil.copytree(finished_run / "run", tmp_path / "run")


@pytest.fixture
def source(finished_run):
    """The run's input, which a test may change or remove."""
    path = finished_run / "stars.parquet"
    kept = shutil.copy2(path, finished_run / "kept")
    yield path
    shutil.copy2(kept, path)


@pytest.fixture
def browser(tmp_path):
    """A function that gives a page's DOM after headless Chromium has run its scripts."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("Chromium is not on the PATH")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")

    def load(path):
        command = [program, *flags, "--dump-dom", path.as_uri()]
        done = subprocess.run(command, capture_output=True, check=True, timeout=120)
        return done.stdout.decode()

    return load

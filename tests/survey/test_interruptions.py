"""However a run or an extension is cut short, no finished run is lost, and no trace remains."""

import os
import shutil
import uuid
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from fsspec.implementations.memory import MemoryFileSystem

import distperiod as dp
from distperiod.errors import InputError
from distperiod.survey.errors import InputsUnread
from distperiod.survey.results.status import inspect_run
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.succession import abandon
from tests.survey.helpers import RANGE, assert_same_results, number_of, run, split

pytestmark = pytest.mark.usefixtures("serial", "small_blocks")

# Every way in which a run changes a disk, or an object store, which has no renames.
CHANGES = [(os, "replace"), (os, "unlink")]
CHANGES += [(MemoryFileSystem, name) for name in ("pipe_file", "put_file", "cp_file", "rm_file")]


class Killed(BaseException):
    pass


@contextmanager
def before_each_change(action):
    def watched(change):
        def call(*arguments, **options):
            # The lease is spared, since this process goes on to be the next driver.
            if not any(".driver.json" in str(argument) for argument in arguments[:2]):
                action()
            return change(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in CHANGES:
            patch.setattr(owner, name, watched(getattr(owner, name)))
        yield


def killed_after(count):
    """Nothing is changed after so many changes, not even by handlers that would tidy up."""
    left = iter(range(count))

    def check():
        if next(left, None) is None:
            raise Killed

    return before_each_change(check)


@pytest.fixture
def place(tmp_path):
    """Gives the address of a new folder, on the disk or in an object store."""
    yield lambda store: f"{tmp_path if store == 'disk' else 'memory://sky'}/{uuid.uuid4().hex}"
    Folder("memory://sky").remove("")


def files_of(url):
    folder = Folder(url)
    found = {}
    for name in folder.sizes(""):
        if "/." not in f"/{name}":
            with folder.open(name) as file:
                found[name] = file.read()
    return found


def published(url):
    """The bytes that other programs read."""
    public = "catalogue.parquet", "periodograms.zarr", "summary.json"
    return {name: data for name, data in files_of(url).items() if name.startswith(public)}


def opened(url):
    """All that distperiod reads of a whole run; None if the folder has none."""
    try:
        found = dp.open_run(url)
    except InputError:
        return None
    assert inspect_run(url, verify=True).damaged == []
    cube = {name: found.cube[name].to_numpy().tobytes() for name in ("object_id", "statistic")}
    return found.catalogue.to_csv(), cube, found.summary


class Archive:
    """Input files that grow in number, and to which things happen."""

    def __init__(self, stars, home, rng, grouped):
        self.home, self.folder, self.rng, self.count = home, home / "in", rng, 0
        stars["band"] = np.where(number_of(stars) % 6 == 5, "g", "r")
        by = number_of(stars) % 6
        # Unless files must hold whole objects, each has some points of its neighbour's stars.
        by = by if grouped else (by + (stars.index % 40 >= 32)) % 6
        self.rows = [rows.copy() for _, rows in stars.groupby(by)]
        self.folder.mkdir()

    def path(self, number):
        return self.folder / f"{number}.parquet"

    def write(self, number):
        self.rows[number].to_parquet(self.path(number), index=False)
        os.utime(self.path(number), ns=(0, int(self.rng.integers(2**60))))

    def grow(self):
        for number in (self.count, self.count + 1):
            self.write(number)
        self.count += 2

    def touch(self, number):
        os.utime(self.path(number), ns=(0, int(self.rng.integers(2**60))))

    def change(self, number):
        column = str(self.rng.choice(["mag", "mag_err", "time"]))
        self.rows[number].loc[self.rows[number].index[-20:], column] *= 1.00001
        self.write(number)

    def move(self, _):
        new = self.home / f"in{self.rng.integers(10**9)}"
        shutil.copytree(self.folder, new, copy_function=shutil.copyfile)
        shutil.rmtree(self.folder)
        self.folder = new

    def cut(self, number):
        os.truncate(self.path(number), 700)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DISTPERIOD_TEST_SEEDS", "8"))))
def test_runs_and_extensions_are_interrupted_while_their_inputs_change(
    stars, tmp_path, place, seed
):
    rng, grouped, store = np.random.default_rng(seed), bool(seed & 1), ("disk", "s3")[seed >> 1 & 1]
    # Without the longest period, the cube's axis depends on the inputs.
    options = {"grouped": grouped, "options": {"min_period": 0.5} if seed & 4 else RANGE}
    archive, out, calm = Archive(stars, tmp_path, rng, grouped), place(store), place("disk")
    last = None

    def attempt(changes):
        nonlocal last
        extend = last is not None
        with suppress(Killed), killed_after(changes):
            run(archive.folder, out, extend=extend, **options)
        if (found := opened(out)) != last:
            run(archive.folder, calm, extend=extend, **options)
            assert found == opened(calm)
            last = found

    for _ in range(3):
        archive.grow()
        for _ in range(3):
            attempt(int(rng.integers(70)))
            mishap, number = rng.choice(["touch", "change", "move", "cut"]), rng.integers(2)
            number = int(rng.choice([number, archive.count - 1 - number]))
            getattr(archive, mishap)(number)
            if mishap == "cut":
                with pytest.raises(InputsUnread, match=rf"{number}\.parquet"):
                    run(archive.folder, out, extend=last is not None, **options)
                assert opened(out) == last
                archive.write(number)
        attempt(10**6)
        assert published(out) == published(calm) != {}
        assert not [name for name in files_of(out) if name.startswith(("next/", "work/"))]
    assert len(dp.open_run(out).catalogue) == 12
    if options["options"] is RANGE:
        run(archive.folder, tmp_path / "at once")
        assert_same_results(out, tmp_path / "at once")


@pytest.mark.parametrize(("store", "grouped"), [("disk", False), ("s3", True)])
def test_one_step_replaces_a_run(stars, tmp_path, place, store, grouped):
    def restored(files):
        folder = Folder(place(store))
        for name, content in files.items():
            folder.write(name, content)
        return folder.url

    def note():
        if (files := files_of(out)) not in states[-1:]:
            states.append(files)

    inputs, out, states = (
        split(stars[:160], tmp_path / "in", stars.index[:160] // 80),
        place(store),
        [],
    )
    run(inputs / "0.parquet", out, grouped=grouped)
    before, old = files_of(out), opened(out)
    with before_each_change(note):
        run(inputs, out, grouped=grouped, extend=True)
    after, new = files_of(out), opened(out)
    step = ["next/summary.json" in files for files in states].index(True)
    assert step > 10 and len(states) - step > 10 and old != new
    # Until that step not a byte of the run changes, and from then on it is the new one.
    assert all(files.items() >= before.items() for files in states[:step])
    for number, files in enumerate(states[step - 1 :], step - 1):
        assert opened(url := restored(files)) == (new if number >= step else old)
        assert abandon(Folder(url)) == (number < step)
        assert files_of(url) == (after if number >= step else before)
    for files in states[::4]:
        run(inputs, url := restored(files), grouped=grouped, extend=True)
        assert files_of(url) == after

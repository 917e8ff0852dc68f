"""From what the user asked for to the set-up of each study."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read, read_all
from distperiod.searching.points import require_usable
from distperiod.searching.settings import Settings
from distperiod.validation.plan import Plan
from distperiod.validation.studies import NEEDS, STUDIES
from distperiod.validation.studies.like import borrow
from distperiod.validation.study import Setup


def choose_studies(
    names: Sequence[str],
    plan: Plan,
    settings: Settings,
    reading: ReadOptions,
    *,
    like: Sequence[str] = (),
    star: str | None = None,
    object_id: str | None = None,
) -> dict[str, Setup]:
    """The named studies and those whose data were given; with neither, all that need no data."""
    for name in names:
        if name not in STUDIES:
            raise InputError(f"There is no study {name!r}. Studies: {', '.join(STUDIES)}.")
    given = {name for name, data in (("like", like), ("star", star)) if data}
    for name in sorted(NEEDS.keys() & set(names) - given):
        raise InputError(f"The study {name!r} needs your own data. Give {NEEDS[name]}.")
    if object_id is not None and not star:
        raise InputError("--object chooses a star in the file of --star. Give that file too.")
    if not like and replace(settings, seed=0) != Settings():
        raise InputError(
            "Search options apply only to --like; the other studies fix their own. Leave them "
            "out, or give --like INPUT."
        )
    chosen = given | set(names) or STUDIES.keys() - NEEDS.keys()
    setups = {name: Setup(plan[name], settings.seed) for name in STUDIES if name in chosen}
    if star:
        try:
            curve = read(star, object_id=object_id, **asdict(reading))
        except InputError as error:
            # The reader words its remedy for Python.
            raise InputError(
                str(error).replace("object_id=, or use read_all", "--object")
            ) from error
        require_usable(curve)
        setups["star"] = replace(setups["star"], curves=(curve,))
    if like:
        setup = replace(setups["like"], settings=settings)
        setups["like"] = borrow(setup, read_all(list(like), **asdict(reading)))
    return setups

"""``distperiod demo``."""

from pathlib import Path
from typing import Annotated

import typer

from distperiod.cli.commands.run import Workers, run_and_print
from distperiod.cli.terminal import plain, say
from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings

_OBJECTS = 300
_DEFAULT = Path("distperiod-demo")


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    out: Annotated[
        Path, typer.Option(help="Folder for the survey and its results.", metavar="DIR")
    ] = _DEFAULT,
    workers: Workers = None,
) -> None:
    """Simulate a small survey, run it, and compare the periods with the truth."""
    from distperiod.sky.survey import Simulation
    from distperiod.survey.options import CubeOptions, Execution

    survey, results = out / "simulated.parquet", out / "run"
    truth = survey.with_suffix(".truth.csv")
    if not (survey.exists() and truth.exists()):
        if out.exists() and (out.is_file() or any(out.glob("[!.]*"))):
            raise InputError(f"{out} is in use, and was left alone. Choose another --out.")
        say(f"Simulating {_OBJECTS} stars.")
        Simulation(objects=_OBJECTS, points=80).write(survey)
    settings, execution = Settings(min_period=0.2, max_period=50), Execution(workers=workers)
    run_and_print([str(survey)], str(results), settings, ReadOptions(), CubeOptions(), execution)
    print(plain(f"Truth:        {truth.resolve()}"))
    print(_score(results, truth))


def _score(results: Path, truth: Path) -> str:
    import pandas as pd

    from distperiod.survey.results.opening import open_run

    stars = open_run(results).catalogue.merge(pd.read_csv(truth), on="object_id")
    periodic = stars.period_days.notna()
    found = stars.significant & ((stars.period / stars.period_days - 1).abs() < 0.01)
    return (
        f"Of {periodic.sum()} periodic stars, {found.sum()} are significant and within 1% of the "
        f"true period. Of {(~periodic).sum()} others, {stars.significant[~periodic].sum()} are "
        "significant."
    )

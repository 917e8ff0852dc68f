"""``distperiod simulate``."""

from pathlib import Path
from typing import Annotated

import typer

from distperiod.cli.terminal import plain


def register(app: typer.Typer) -> None:
    app.command()(simulate)


def simulate(
    out: Annotated[
        Path,
        typer.Option(help="A .parquet or .csv file, or a new folder of parts.", metavar="PATH"),
    ],
    objects: Annotated[int, typer.Option(help="Number of stars.")] = 1000,
    points: Annotated[int, typer.Option(help="Measurements of each star.")] = 60,
    seed: Annotated[int, typer.Option(help="Seed of the random numbers.")] = 0,
    span: Annotated[float, typer.Option(help="Length of the survey, in days.")] = 1000.0,
    mix: Annotated[
        str, typer.Option(help="Relative share of each class; those left out get none.")
    ] = "constant=70,red_noise=15,sinusoid=5,sawtooth=5,eclipsing=5",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace existing files.  [default: off]")
    ] = False,
) -> None:
    """Write a synthetic survey, with its truth beside it as NAME.truth.csv."""
    from distperiod.sky.survey import Simulation, parse_mix

    survey = Simulation(objects=objects, points=points, seed=seed, span=span, mix=parse_mix(mix))
    truth = survey.write(out, overwrite)
    print(plain(f"Wrote {out} (light curves: {objects:,}), and the truth to {truth}."))

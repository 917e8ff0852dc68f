"""``distperiod submit``."""

from itertools import pairwise
from typing import Annotated

import typer

from distperiod.cli.commands.jobs import Address, Insecure, follow_job, open_jobs
from distperiod.cli.terminal import say


def register(app: typer.Typer) -> None:
    app.command()(submit)


def submit(
    command: Annotated[
        list[str],
        typer.Argument(
            help="A run or validate command. Its paths are the cluster's.", metavar="-- COMMAND"
        ),
    ],
    address: Address,
    wait: Annotated[
        bool, typer.Option(help="Print the job's output, and exit with its status.")
    ] = True,
    ship: Annotated[
        bool,
        typer.Option(help="Send this copy of distperiod; the nodes need only its dependencies."),
    ] = True,
    python: Annotated[str, typer.Option(help="The Python command on the cluster.")] = "python",
    insecure: Insecure = False,
) -> None:
    """Send a run or a validation to a cluster, as a Ray job."""
    from distperiod.survey.cluster.jobs import entrypoint

    line = entrypoint(command, python)
    words = [piece for word in command for piece in word.split("=", 1)]
    for flag, value in pairwise(words):
        if flag == "--out" and not (value.startswith(("/", "~")) or "://" in value):
            say(f"Warning: --out {value} is relative to wherever the cluster starts the job.")
    jobs = open_jobs(address, insecure)
    job_id = jobs.submit(line, ship)
    if not wait:
        print(job_id)
        return
    say(f"Submitted job {job_id}.")
    follow_job(jobs, job_id, address, insecure)

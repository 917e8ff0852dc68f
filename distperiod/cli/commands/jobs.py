"""``distperiod jobs``."""

import shlex
import time
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from distperiod.cli.terminal import plain, print_table, say

if TYPE_CHECKING:
    from distperiod.survey.cluster.jobs import Jobs

Address = Annotated[
    str, typer.Option(help="The cluster's Jobs server, such as http://HEAD:8265.", metavar="URL")
]
Insecure = Annotated[
    bool,
    typer.Option(
        "--insecure", help="Send the token by http:// to another machine.  [default: off]"
    ),
]
JobId = Annotated[str, typer.Argument(help="The id that submit printed.", metavar="JOB")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="List, inspect and stop the jobs sent with submit.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    group.command("list")(list_jobs)
    for command in (status, logs, stop):
        group.command()(command)
    app.add_typer(group, name="jobs")


def list_jobs(address: Address, insecure: Insecure = False) -> None:
    """List the jobs that distperiod sent to the cluster."""
    rows = [
        (job.id, job.state, time.strftime("%F %T", time.localtime(job.started)), job.command)
        for job in open_jobs(address, insecure).list()
    ]
    print_table(("job", "state", "submitted", "command"), rows)


def status(job_id: JobId, address: Address, insecure: Insecure = False) -> None:
    """Show the state of a job."""
    job = open_jobs(address, insecure).status(job_id)
    ending = "" if job.exit_status is None else f", with exit status {job.exit_status}"
    print(plain(f"{job.id}: {job.state}{ending}.\n{job.command}\n{job.message}".rstrip()))


def logs(
    job_id: JobId,
    address: Address,
    follow: Annotated[
        bool,
        typer.Option(
            "--follow", help="Stay until the job ends, and exit as it does.  [default: off]"
        ),
    ] = False,
    insecure: Insecure = False,
) -> None:
    """Print what a job has printed."""
    jobs = open_jobs(address, insecure)
    if follow:
        follow_job(jobs, job_id, address, insecure)
    _write(jobs.logs(job_id))


def stop(job_id: JobId, address: Address, insecure: Insecure = False) -> None:
    """Stop a job. Its finished work is kept, and submitting it again resumes."""
    stopped = open_jobs(address, insecure).stop(job_id)
    print(plain(f"{job_id} is being stopped." if stopped else f"{job_id} had already ended."))


def open_jobs(address: str, insecure: bool) -> "Jobs":
    """Connect to a Jobs server."""
    from distperiod.survey.cluster.jobs import Jobs

    return Jobs(address, insecure)


def follow_job(jobs: "Jobs", job_id: str, address: str, insecure: bool) -> NoReturn:
    """Print a job's output until it ends, and exit with its status."""
    try:
        job = jobs.follow(job_id, _write)
    except KeyboardInterrupt:
        command = shlex.join(["distperiod", "jobs", "stop", job_id, "--address", address])
        say(f"The job goes on. To stop it: {command}" + " --insecure" * insecure)
        raise typer.Exit(1) from None
    reason = job.message.partition("\n")[0].partition(", last available logs")[0]
    say(f"Job {job.id} {job.state}." + (f" {reason}" if job.state == "failed" else ""))
    raise typer.Exit(job.exit_status or 0)


def _write(text: str) -> None:
    print(plain(text), end="", flush=True)

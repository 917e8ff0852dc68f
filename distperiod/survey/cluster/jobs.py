"""Commands sent to a cluster through Ray's Jobs API."""

import ipaddress
import logging
import os
import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlsplit

import distperiod
from distperiod.errors import InputError

_COMMANDS = ("run", "validate")
_MARK = {"application": "distperiod"}
_RECONNECTIONS = 5
_LONGEST_PAUSE = 10.0


class Job(NamedTuple):
    """One job, as the cluster last knew it."""

    id: str
    state: str
    """pending, running, succeeded, failed or stopped."""
    started: float | None
    """Seconds since 1970."""
    command: str
    exit_status: int | None
    """None until the job ends."""
    message: str


def entrypoint(arguments: Sequence[str], python: str) -> str:
    """The shell command that runs ``distperiod ARGUMENTS`` on the cluster that receives it."""
    if not arguments or arguments[0] not in _COMMANDS:
        raise InputError(
            "Give a run or validate command after `--`, as in "
            "`distperiod submit --address URL -- run INPUT --out DIR`."
        )
    for argument in arguments:
        if "://" in argument and ":" in argument.split("/")[2].rpartition("@")[0]:
            raise InputError(
                "An argument holds a password, and the cluster would log it. "
                "Give the nodes their own credentials instead."
            )
    # A later --address among the arguments overrides this one.
    command = [python, "-m", "distperiod", arguments[0], "--address", "auto", *arguments[1:]]
    return shlex.join(command)


class Jobs:
    """A connection to a cluster's Jobs server. Ray finds the token, and sends it."""

    def __init__(self, address: str, insecure: bool = False) -> None:
        if urlsplit(address).scheme not in ("http", "https"):
            raise InputError(
                f"--address {address} is not a Jobs server. Give its URL, as in http://HEAD:8265."
            )
        self._address = address.rstrip("/")
        if urlsplit(address).scheme == "http" and not insecure:
            _keep_to_this_machine(address)
        if _has_token():
            # Older versions of Ray send it only on request.
            os.environ.setdefault("RAY_AUTH_MODE", "token")
        # Ray would let these override the address that was asked for.
        for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
            os.environ.pop(name, None)
        from ray.job_submission import JobSubmissionClient

        for name in ("ray.dashboard.modules.job.sdk", "ray.dashboard.modules.dashboard_sdk"):
            logging.getLogger(name).setLevel(logging.WARNING)
        with self._explained():
            self._client = JobSubmissionClient(self._address)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from ray.exceptions import AuthenticationError

        try:
            yield
        except AuthenticationError as error:
            raise InputError(
                f"{self._address} did not accept your token. Put the cluster's token in "
                "RAY_AUTH_TOKEN or in ~/.ray/auth_token."
            ) from error
        except OSError as error:
            raise InputError(
                f"No Ray Jobs server answers at {self._address}. Check the address, and that "
                "its port is open or forwarded."
            ) from error

    def submit(self, command: str, ship: bool) -> str:
        """Start a job, and return its id. To ``ship`` is to send this package's code with it."""
        environment: dict[str, Any] = {"env_vars": {"RAY_USAGE_STATS_ENABLED": "0"}}
        if ship:
            environment["py_modules"] = [str(Path(distperiod.__file__).parent)]
            environment["excludes"] = ["__pycache__"]
        with self._explained():
            return self._client.submit_job(
                entrypoint=command, runtime_env=environment, metadata=dict(_MARK)
            )

    def list(self) -> Sequence[Job]:
        """The jobs that distperiod sent, oldest first."""
        with self._explained():
            found = self._client.list_jobs()
        ours = [_job(info) for info in found if _MARK.items() <= (info.metadata or {}).items()]
        return sorted(ours, key=lambda job: job.started or 0)

    def status(self, job_id: str) -> Job:
        """One job."""
        try:
            with self._explained():
                return _job(self._client.get_job_info(quote(job_id, safe="")))
        except RuntimeError as error:
            if "404" not in str(error):
                raise
            raise InputError(
                f"{self._address} has no job {job_id}. `distperiod jobs list` gives the ids."
            ) from error

    def logs(self, job_id: str) -> str:
        """What a job has printed so far."""
        with self._explained():
            return self._client.get_job_logs(self.status(job_id).id)

    def follow(self, job_id: str, write: Callable[[str], None]) -> Job:
        """Pass on a job's output until it ends, bearing with a server that fails for a while."""
        # By asking again and again: not every version of Ray can stream a log.
        job, shown, failures, started = self.status(job_id), 0, 0, time.monotonic()
        while True:
            try:
                job = self.status(job_id)
                text = self._client.get_job_logs(job.id)
            except (OSError, RuntimeError, InputError) as error:
                failures += 1
                if failures > _RECONNECTIONS:
                    raise ConnectionError(
                        f"Lost touch with {self._address}. Job {job_id} may still be running; "
                        "`distperiod jobs logs --follow` takes it up again."
                    ) from error
                time.sleep(2**failures)
                continue
            write(text[shown:])
            shown, failures = max(shown, len(text)), 0
            if job.exit_status is not None:
                return job
            time.sleep(min(0.5 + (time.monotonic() - started) / 60, _LONGEST_PAUSE))

    def stop(self, job_id: str) -> bool:
        """Ask a job to stop; False if it had already ended."""
        with self._explained():
            return self._client.stop_job(self.status(job_id).id)


def _keep_to_this_machine(address: str) -> None:
    """Refuse an address in the clear unless it is loopback, and let no proxy stand in between."""
    place = urlsplit(address)
    host = place.hostname or ""
    try:
        is_local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = host == "localhost"
    # Clients differ on where the host begins after a user name.
    if not is_local or "@" in place.netloc:
        raise InputError(
            f"{address} is not encrypted, so anyone on the way could take your token, and run "
            "commands on the cluster. Use https://, or a tunnel to 127.0.0.1 such as `ray "
            "dashboard` makes; or give --insecure if you trust the network."
        )
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    if listed != "*":
        os.environ["no_proxy"] = f"{listed},{host}" if listed else host


def _has_token() -> bool:
    named = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    return bool(named) or (Path.home() / ".ray/auth_token").is_file()


def _job(info: Any) -> Job:
    state = str(info.status.value).lower()
    exit_status = None
    if info.status.is_terminal():
        code = info.driver_exit_code
        exit_status = 0 if state == "succeeded" else code if code and code > 0 else 1
    started = info.start_time / 1000 if info.start_time else None
    return Job(info.submission_id, state, started, info.entrypoint, exit_status, info.message or "")

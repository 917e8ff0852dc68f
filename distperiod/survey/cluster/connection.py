"""Starting a private Ray on loopback, or joining a cluster."""

import logging
import os
import re
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from distperiod.errors import InputError
from distperiod.survey.cluster.janitor import cleared_up
from distperiod.survey.errors import require_posix
from distperiod.survey.progress import Say

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Otherwise a driver under `uv run` uploads its working folder and builds it again.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# Despite its name, this is what binds Ray to 127.0.0.1 on every system.
LOOPBACK_ENVIRONMENT = _QUIET | {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
EMBEDDED_RAYS = (2, 54), (2, 61)
"""The first and the last minor version of Ray that were seen to stay on loopback."""
# Only jobs and small answers pass through the object store; data go through files.
_OBJECT_STORE_BYTES = 256 * 2**20
# Ray's socket paths must fit in 107 characters.
_LONGEST_TEMPORARY_PATH = 39


@contextmanager
def connect(
    address: str | None = None,
    workers: int | None = None,
    *,
    prepare: Callable[[], object] | None = None,
    say: Say | None = None,
) -> Iterator["Pool"]:
    """A pool of actors. A Ray that this process already uses is borrowed and left running.

    Args:
        address: The cluster to join, as ``HOST:PORT`` or ``auto``. Without it, Ray is embedded.
        workers: The most actors to use. By default, one for each core.
        prepare: Called once in each new actor, before it is given work.
        say: Receives remarks and progress. Without it the pool is silent.
    """
    require_posix()
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}.")
    if address == "local":
        address = None
    os.environ.update(_QUIET if address else LOOPBACK_ENVIRONMENT)
    if not address and "ray" not in sys.modules:
        # Older versions ask for no token by default, and any user of the machine could join.
        os.environ.setdefault("RAY_AUTH_MODE", "token")
    import ray

    from distperiod.survey.cluster.pool import Pool

    with ExitStack() as stack:
        if not ray.is_initialized():
            if not address:
                stack.enter_context(cleared_up())
            stack.callback(ray.shutdown)
            _join(address) if address else _embed(workers)
        pool = Pool(workers, elastic=address is not None, prepare=prepare, say=say)
        stack.callback(pool.close)
        yield pool


def usable_cores() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def keep_to_loopback() -> None:
    """Make any Ray that this process starts listen on 127.0.0.1 and contact no other host."""
    os.environ.update(LOOPBACK_ENVIRONMENT)
    first, last = EMBEDDED_RAYS
    found = re.fullmatch(r"(\d+)\.(\d+)\.\d+", installed := version("ray"))
    refusal = InputError(
        f"Ray {installed} is installed, and distperiod cannot be sure that it would contact no "
        f"other host. To work on this machine alone, install Ray {first[0]}.{first[1]} to "
        f"{last[0]}.{last[1]}; or join a cluster with --address."
    )
    if not (found and first <= (int(found[1]), int(found[2])) <= last):
        raise refusal
    from ray._private import node, ray_constants

    # The API server asks the cloud metadata addresses who it is, whatever the options say.
    if not (
        hasattr(node.Node, "start_api_server") and hasattr(ray_constants, "ENABLE_RAY_CLUSTER")
    ):
        raise refusal
    # Ray reads the variable once, and may have been imported before.
    ray_constants.ENABLE_RAY_CLUSTER = False

    def without_api_server(head: Any, **_: Any) -> None:
        # Any free port: holding the fixed one would stop a cluster here from taking jobs.
        head._ray_params.dashboard_agent_listen_port = 0

    node.Node.start_api_server = without_api_server  # type: ignore[method-assign, assignment]


def _embed(workers: int | None) -> None:
    keep_to_loopback()
    import ray

    options: dict[str, Any] = {}
    if len(os.environ.get("RAY_TMPDIR", tempfile.gettempdir())) > _LONGEST_TEMPORARY_PATH:
        options["_temp_dir"] = f"/tmp/ray-{os.getuid()}"
    ray.init(
        address="local",
        num_cpus=workers or usable_cores(),
        num_gpus=0,
        resources={"TPU": 0},  # On finding one, Ray would ask a metadata address about it.
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        logging_level=logging.ERROR,
        log_to_driver=False,
        **options,
    )


def _join(address: str) -> None:
    import ray

    if "://" in address:
        raise InputError(
            f"--address {address} is not a cluster's own address. On a node of the cluster, give "
            "HOST:6379 or auto; from outside it, use `distperiod submit --address URL -- ...`."
        )
    if address == "auto":
        address = _parent_cluster() or address
    try:
        if address != "auto":
            # Ray itself would keep trying for minutes.
            place = urlsplit(f"//{address}")
            if not (place.hostname and place.port):
                raise ValueError("it needs the form HOST:PORT")
            socket.create_connection((place.hostname, place.port), timeout=20).close()
        ray.init(address=address, logging_level=logging.ERROR, log_to_driver=False)
    except RuntimeError as error:
        if "mismatch" not in str(error).lower():
            raise
        raise InputError(
            f"Cannot join the Ray cluster at {address}. {' '.join(str(error).split())}. Install "
            "the cluster's version of Ray beside distperiod, under the cluster's version of Python."
        ) from error
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot join a Ray cluster at {address}: {error}. Check the address and the token, "
            "or leave --address out to work on this machine alone."
        ) from error


def _parent_cluster() -> str | None:
    """The address of the cluster that started this process as a job, if one did.

    On a machine with several Rays, the Jobs server sets RAY_ADDRESS to any one of them.
    """
    process = os.getppid()
    with suppress(OSError):  # Only Linux has /proc.
        while process:
            words = os.fsdecode(Path(f"/proc/{process}/cmdline").read_bytes()).split("\0")
            for word in words if words[0].endswith("/raylet") else ():
                if word.startswith("--gcs-address="):
                    return word.partition("=")[2]
            facts = Path(f"/proc/{process}/stat").read_bytes()
            process = int(facts.rpartition(b")")[2].split()[1])
    return None

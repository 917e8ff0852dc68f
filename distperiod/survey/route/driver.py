"""What every stage of a run needs: the folder, the request, the lease and the workers."""

from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from distperiod import __version__
from distperiod.survey.cluster.access import Admission
from distperiod.survey.cluster.connection import connect
from distperiod.survey.options import Execution
from distperiod.survey.progress import Say
from distperiod.survey.stages.intake.faults import Allowance, marked, mended_inputs
from distperiod.survey.stages.intake.reading import Reader
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.lease import Lease
from distperiod.survey.store.manifest import MANIFEST, Request, code_digest
from distperiod.survey.store.plan import Intake

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

_INPUTS_CHECKED = 8


class Driver:
    """One attempt at a run. Workers start when they are first needed."""

    def __init__(self, folder: Folder, request: Request, execution: Execution, say: Say) -> None:
        self.folder, self.request, self.execution, self._say = folder, request, execution, say
        self.home = folder
        """Where results are made: the folder itself, or the place of a finished run's successor."""
        self.lease = Lease(folder)
        self.allowance = Allowance(execution)
        self.out_of_reach: dict[str, str] = {}
        """The inputs whose digests could not be taken, and why."""
        given = request.sources
        self._shown_to_workers = [s.source for s in given[:: max(len(given) // _INPUTS_CHECKED, 1)]]
        self._workers = ExitStack()
        self._pool: Pool | None = None

    def say(self, text: str) -> None:
        """Tell the user, and whoever asks for the run's status."""
        self.lease.record["remark"] = text
        self._say(text)

    @property
    def reader(self) -> Reader:
        """How workers are to read the inputs."""
        return Reader(self.request.reading, self.request.objects, self.out_of_reach)

    def pool(self) -> "Pool":
        """The workers."""
        if self._pool is None:
            address, token = self.execution.address, self.lease.token
            admission = Admission(
                self.folder, token, self._shown_to_workers, __version__, code_digest()
            )
            self.say(f"Joining the cluster at {address}." if address else "Starting workers.")
            self._pool = self._workers.enter_context(
                connect(address, self.execution.workers, prepare=admission, say=self.say)
            )
            self._pool.time_limit, self._pool.check = self.execution.time_limit, self.lease.check
        return self._pool

    def release_workers(self) -> None:
        """End the workers, if there are any."""
        self._pool = None
        self._workers.close()

    def note(self, **facts: Any) -> None:
        """Write ``run.json``, with these changes to the run's history."""
        self.lease.check()
        self.request = self.request.noting(**facts)
        self.home.write_json(MANIFEST, self.request.as_json())

    def mended(self, intakes: Iterable[Intake]) -> set[str]:
        """Try again the inputs that gave no rows, and return those of which that has changed."""
        return mended_inputs(self.pool, self.reader, self.request.sources, Intake.total(intakes))

    def accept(self, intake: Intake, *, has_objects: bool = True, is_all: bool = True) -> None:
        """Record the inputs that gave no rows, and stop unless the run may go on without them."""
        sources = marked(self.request.sources, intake, is_all)
        if sources != self.request.sources:
            self.request = replace(self.request, sources=sources)
            self.note()
        self.allowance.require(intake, self.request.objects, has_objects)

"""What every stage of a run needs: the folder, the request, the lease and the workers."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TypeVar

from distperiod import __version__
from distperiod.survey.cluster.access import Admission
from distperiod.survey.cluster.connection import connect
from distperiod.survey.errors import WorkerLost
from distperiod.survey.options import Execution
from distperiod.survey.progress import Say
from distperiod.survey.stages.intake.reading import Reader
from distperiod.survey.stages.search.batches import BatchSearch
from distperiod.survey.stages.search.outcomes import Assignment
from distperiod.survey.stages.search.shards import ShardSearch
from distperiod.survey.store.catalogue import SUMMARY
from distperiod.survey.store.cube import Cube
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.lease import Lease
from distperiod.survey.store.manifest import MANIFEST, Request, code_digest
from distperiod.survey.store.parts import Stock
from distperiod.survey.store.plan import Plan

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

AnyStock = TypeVar("AnyStock", bound=Stock)

_INPUTS_CHECKED = 8


class Driver:
    """One attempt at a run. Workers start when they are first needed."""

    def __init__(self, folder: Folder, request: Request, execution: Execution, say: Say) -> None:
        self.folder, self.request, self.execution, self._say = folder, request, execution, say
        self.lease = Lease(folder)
        self.was_finished = self.is_discarded = False
        self._workers = ExitStack()
        self._pool: Pool | None = None

    def say(self, text: str) -> None:
        """Tell the user, and whoever asks for the run's status."""
        self.lease.record["remark"] = text
        self._say(text)

    @property
    def reader(self) -> Reader:
        """How workers are to read the inputs."""
        return Reader(self.request.reading, self.request.objects, self.execution.skip_unreachable)

    @property
    def pool(self) -> "Pool":
        """The workers."""
        if self._pool is None:
            sources, address = self.request.sources, self.execution.address
            sample = sources[:: max(len(sources) // _INPUTS_CHECKED, 1)]
            admission = Admission(self.folder, self.lease.token, sample, __version__, code_digest())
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
        self.folder.write_json(MANIFEST, self.request.as_json())

    def reopen(self) -> None:
        """Mark the run as unfinished, before its results change."""
        self.note()
        self.folder.remove(SUMMARY)

    def publish(self, plan: Plan) -> None:
        """Write the cube's metadata, and then the plan."""
        self.lease.check()
        if axis := self.request.axis(plan.span):
            cube = Cube(plan, axis, self.request.storing.sparse)
            plan.cube_files.update(cube.create(self.folder, self.request.settings))
        plan.save(self.folder)

    def reviewed(self, take_stock: Callable[[], AnyStock]) -> AnyStock:
        """What is done, which is reported. A finished run tries its failed curves again."""
        stock = take_stock()
        if self.was_finished and stock.retry:
            self.say("Trying again the curves that crashed or timed out.")
            self.reopen()
            self.folder.remove_files(stock.retry)
            stock = take_stock()
        for name in stock.damaged:
            self.say(f"{name} is damaged, missing or of another plan, and will be made again.")
        if done := stock.statuses.total():
            self.say(f"Resuming: {done:,} objects are already done.")
        return stock

    def search(
        self,
        job: ShardSearch | BatchSearch,
        numbers: Iterable[int],
        unit: str,
        count: Callable[[int], int],
    ) -> list[Any]:
        """Run a job's tasks, and return their answers in the order given."""

        def revise(task: Assignment, cause: str) -> Assignment | None:
            self.lease.record["workers_lost"] += 1
            return job.revise(task, cause)

        tasks = [Assignment(number) for number in numbers]
        work = self.pool.run(
            job,
            tasks,
            label="Searching",
            unit=unit,
            count=lambda task: count(task.number),
            revise=revise,
        )
        answers = {task.number: answer for task, answer in work}
        if len(answers) < len(tasks):
            raise WorkerLost(
                f"{len(tasks) - len(answers):,} of {len(tasks):,} tasks kept ending their workers, "
                "and no one curve was to blame. The others are kept. Repeat the command, with "
                "fewer --workers if memory is short."
            )
        return [answers[task.number] for task in tasks]

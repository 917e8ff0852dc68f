"""A pool of Ray actors that retries tasks, replaces dead actors and takes up late nodes.

Ray's own ``ActorPool`` does none of these. A task may be attempted twice, even at the same time,
so jobs must be deterministic and must replace their files atomically.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import ray
from ray.exceptions import RayError, RayTaskError

from distperiod.errors import InputError
from distperiod.survey.cluster.watchdog import watched
from distperiod.survey.errors import WorkerLost, is_out_of_room
from distperiod.survey.progress import Meter, Say

Task = TypeVar("Task")
Answer = TypeVar("Answer")

ATTEMPTS = 4
# More than for errors, since machines are taken away for reasons of their own.
DEATHS = 8
_IDLE_SECONDS = 30.0
_FAILED_STARTS = 5


class Worker:
    """The actor. It keeps the current job, so that a job is unpickled once and may cache."""

    def __init__(self) -> None:
        # Ray limits BLAS to the actor's one core, but numba would take them all.
        os.environ["NUMBA_NUM_THREADS"] = "1"
        self._reference = None

    def start(self, prepare: Callable[[], object] | None) -> None:
        if prepare:
            prepare()

    def work(self, job: list[Any], task: Any, time_limit: float | None) -> Any:
        if job[0] != self._reference:
            self._job, self._reference = ray.get(job[0]), job[0]
        with watched(time_limit):
            return self._job(task)


@dataclass
class _Attempt:
    task: Any
    failures: int = 0
    deaths: int = 0


class Pool:
    """Actors of one core each, kept from one ``run`` to the next. ``connect`` makes one."""

    def __init__(
        self,
        workers: int | None,
        *,
        elastic: bool,
        prepare: Callable[[], object] | None,
        say: Say | None,
    ) -> None:
        self._limit, self._elastic, self._prepare, self._say = workers, elastic, prepare, say
        self._actor_class = ray.remote(num_cpus=1)(Worker)
        self._starting: dict[Any, Any] = {}
        self._idle: list[tuple[Any, float]] = []
        self._busy: dict[Any, tuple[Any, _Attempt]] = {}
        self._failed_starts = 0
        self.time_limit: float | None = None
        """Seconds after which an actor that has made no progress is ended, and counts as lost."""
        self.check: Callable[[], None] = lambda: None
        """Called often while work goes on, which stops if it raises."""
        self._cores, self._counted = 0, -float("inf")

    @property
    def size(self) -> int:
        """How many actors could work at once on the nodes now present."""
        if time.monotonic() - self._counted > 2:
            self._cores = int(ray.cluster_resources().get("CPU", 0))
            self._counted = time.monotonic()
        return min(self._cores, self._limit or self._cores)

    def run(
        self,
        job: Callable[[Task], Answer],
        tasks: Iterable[Task],
        *,
        label: str = "",
        unit: str = "tasks",
        count: Callable[[Task], int] = lambda _: 1,
        revise: Callable[[Task, str], Task | None] | None = None,
        time_limit: float | None = None,
    ) -> Iterator[tuple[Task, Answer]]:
        """Yield ``(task, job(task))`` once for each task, in the order in which they finish.

        A task that raises is attempted ``ATTEMPTS`` times before its error is raised here, and
        one whose actor dies ``DEATHS`` times. Refused input and a full disk are raised at once.

        Args:
            job: Any picklable callable.
            tasks: Small picklable values, such as numbers, started in this order.
            label, unit, count: The progress bar's title, its unit, and the units in a task.
            revise: Takes over when an actor dies. Given the task and the cause, it returns the
                task to attempt next, or None to leave it undone.
            time_limit: In place of the pool's own.
        """
        queue = deque(_Attempt(task) for task in tasks)
        if not queue:
            return
        # Inside a list, the reference reaches the actor as a reference.
        shared, time_limit = [ray.put(job)], time_limit or self.time_limit
        total = sum(count(attempt.task) for attempt in queue)
        try:
            with Meter(label, unit, total, len(queue), self._say) as meter:
                while queue or self._busy:
                    self.check()
                    while queue and self._idle:
                        actor, attempt = self._idle.pop()[0], queue.popleft()
                        answer = actor.work.remote(shared, attempt.task, time_limit)
                        self._busy[answer] = actor, attempt
                    self._resize(len(queue) + len(self._busy))
                    for reference in self._wait():
                        if reference in self._starting:
                            self._admit(reference)
                        elif finished := self._collect(reference, queue, revise):
                            meter.advance(count(finished[0]))
                            yield finished
                    meter.show(len(self._busy) + len(self._idle))
        finally:
            while self._busy:
                ray.kill(self._busy.popitem()[1][0])

    def close(self) -> None:
        """End every actor."""
        busy = (actor for actor, _ in self._busy.values())
        for actor in (*self._starting.values(), *(actor for actor, _ in self._idle), *busy):
            ray.kill(actor)
        self._starting, self._idle, self._busy = {}, [], {}

    def _wait(self) -> list[Any]:
        waiting = [*self._busy, *self._starting]
        if not waiting:
            time.sleep(0.5)
        if not waiting or not ray.wait(waiting, timeout=0.5)[0]:
            return []
        return ray.wait(waiting, num_returns=len(waiting), timeout=0)[0]

    def _resize(self, outstanding: int) -> None:
        """Ask for as many actors as can be used, and let go of those that cannot."""
        room = self.size
        if self._elastic:
            # Requests beyond the present cores are what an autoscaler and a late node answer.
            room = self._limit or room + max(room // 2, 1)
        # A second actor starts early, to be ready when a short stage leads to a long one.
        wanted = min(room, max(outstanding, min(2, self.size)))
        present = len(self._starting) + len(self._idle) + len(self._busy)
        for _ in range(wanted - present):
            actor: Any = self._actor_class.remote()
            self._starting[actor.start.remote(self._prepare)] = actor
        if not self._elastic:
            return
        for _ in range(min(present - wanted, len(self._starting))):
            ray.kill(self._starting.popitem()[1])
        while present > wanted and self._idle:
            if time.monotonic() - self._idle[0][1] < _IDLE_SECONDS:
                break
            ray.kill(self._idle.pop(0)[0])
            present -= 1

    def _admit(self, reference: Any) -> None:
        """Only an actor that has answered is given work."""
        actor = self._starting.pop(reference)
        try:
            ray.get(reference)
        except RayError as error:
            ray.kill(actor)
            if isinstance(error, RayTaskError) and _is_final(error.cause):
                raise error.cause from error
            self._failed_starts += 1
            # A lost node takes all of its starting actors with it, which is no reason to stop.
            if self._failed_starts >= _FAILED_STARTS + self.size and not (self._busy or self._idle):
                raise WorkerLost(
                    "Workers cannot start. Check that every node has distperiod and its "
                    f"dependencies, and can reach the inputs and the output. Ray says: {error}"
                ) from error
        else:
            self._failed_starts = 0
            self._idle.append((actor, time.monotonic()))

    def _collect(
        self, reference: Any, queue: deque[_Attempt], revise: Callable[[Any, str], Any] | None
    ) -> tuple[Any, Any] | None:
        """A finished task and its answer; or None, after queueing another attempt."""
        actor, attempt = self._busy.pop(reference)
        try:
            answer = ray.get(reference)
        except RayTaskError as error:
            self._idle.insert(0, (actor, time.monotonic()))
            attempt.failures += 1
            if _is_final(error.cause) or attempt.failures >= ATTEMPTS:
                raise error.cause from error
            queue.append(attempt)
            return None
        except RayError as error:
            # Not only RayActorError: the memory monitor's OutOfMemoryError is not one.
            ray.kill(actor)
            # Idle actors may have died with the same node, and each would cost the task an attempt.
            while self._idle:
                ray.kill(self._idle.pop()[0])
            cause = type(error).__name__
            if self._say:
                self._say(f"A worker was lost ({cause}), and is being replaced.")
            if revise:
                attempt.task = revise(attempt.task, cause)
            elif attempt.deaths + 1 < DEATHS:
                attempt.deaths += 1
            else:
                raise WorkerLost(
                    f"Task {attempt.task} ended its worker {DEATHS} times ({cause}). If memory "
                    "ran out, use fewer --workers; if it is slow, raise --time-limit."
                ) from error
            if attempt.task is not None:
                queue.appendleft(attempt)
            return None
        self._idle.append((actor, time.monotonic()))
        return attempt.task, answer


def _is_final(error: BaseException) -> bool:
    """Whether another attempt would be pointless."""
    return isinstance(error, InputError) or is_out_of_room(error)

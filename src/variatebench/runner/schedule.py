"""Handing a run's work to the workers: pilots first, then the cases, longest first.

A short case goes whole to one worker. A long one is split into runs of chunks, whose measures are added here.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from variatebench.errors import SamplerError
from variatebench.results import Case
from variatebench.runner.checkpoint import Checkpoint, Prefix, refusal
from variatebench.runner.display import Display
from variatebench.runner.job import Job
from variatebench.runner.judgement import Judgement
from variatebench.runner.measure import Measure, Request, measure_chunks
from variatebench.runner.pilot import Pilot, run_pilot
from variatebench.runner.settle import course, settle_here, stalled
from variatebench.runner.streams import BULK, CHUNK, streams_of
from variatebench.runner.workers import Hang, Workers

TALLY_SECONDS_PER_DRAW = 6e-9
SPLIT_ABOVE_SECONDS = 1.5
TASK_SECONDS = 0.3
INTERRUPTED = "the run was interrupted"


@dataclass(frozen=True)
class Task:
    # The job's position in the plan.
    index: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    finish: Callable[[Any], None]


def reason_for(error: SamplerError, job: Job) -> str:
    if isinstance(error, Hang):
        return f"the sampler hung: one call took more than {job.timeout:g} s (--timeout)"
    return str(error)


class Schedule:
    def __init__(
        self, jobs: Sequence[Job], workers: Workers, checkpoint: Checkpoint, display: Display
    ) -> None:
        self.jobs, self.workers, self.checkpoint, self.display = list(jobs), workers, checkpoint, display
        self.progress = checkpoint.progress
        self.pilots: dict[int, Pilot] = {}
        self.queue: deque[Iterator[Task]] = deque()
        self.notes: dict[int, str] = {}

    def run(self) -> None:
        with self.display.phase("Compiling and trying the samplers", len(self.jobs)):
            self.queue.append(self._pilot_tasks())
            self._drain()
        waiting = [index for index in self.pilots if index not in self.progress.cases]
        waiting.sort(key=self._seconds, reverse=True)
        cases = "1 case" if len(waiting) == 1 else f"{len(waiting):,} cases"
        with self.display.phase(f"Checking {cases}", sum(map(self._seconds, waiting))):
            self.queue.extend(map(self._case_tasks, waiting))
            self._drain()
        self.checkpoint.save()

    def _drain(self) -> None:
        running: dict[Future[Any], Task] = {}
        while self.queue or running:
            while self.queue and len(running) < 2 * self.workers.capacity:
                source = self.queue[0]
                if (task := next(source, None)) is None:
                    self.queue.remove(source)
                else:
                    running[self.workers.submit(task.function, *task.arguments)] = task
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                try:
                    task.finish(future.result())
                except SamplerError as error:
                    job = self.jobs[task.index]
                    self.close(task.index, job.case("error", reason_for(error, job)))
            self.checkpoint.save_if_due()

    def close(self, index: int, case: Case) -> None:
        case.notes += [self.notes[index]] if index in self.notes else []
        self.progress.cases.setdefault(index, case)
        self.progress.prefixes.pop(index, None)

    def _pilot_tasks(self) -> Iterator[Task]:
        # Point by point, so that the workers compile different samplers.
        for index in sorted(range(len(self.jobs)), key=lambda index: repr(self.jobs[index].point)):
            closed = self.progress.cases.get(index)
            if closed is None or closed.verdict != "error":
                yield Task(index, run_pilot, (self.jobs[index],), partial(self._piloted, index))

    def _piloted(self, index: int, pilot: Pilot) -> None:
        job = self.jobs[index]
        if self.progress.fingerprints.setdefault(index, pilot.fingerprint) != pilot.fingerprint:
            raise refusal(f"the output of {job.label}")
        self.pilots[index] = pilot
        self.display.advance()
        if case := stalled(job, pilot):
            self.close(index, case)
        elif job.against is not None:
            # The trusted sampler's own hang or crash must not be blamed on the one under test.
            trial = replace(job, sampler=job.against, convergence=False)
            try:
                self.workers.submit(run_pilot, trial).result()
            except SamplerError as error:
                self.jobs[index] = replace(job, against=None)
                self.notes[index] = (
                    f"no two-sample check, as the trusted one failed: {reason_for(error, job)}"
                )

    def _seconds(self, index: int) -> float:
        """A rough expected cost, of which only the order of magnitude matters."""
        job = self.jobs[index]
        width = max((len(value) for value in job.point.values() if isinstance(value, tuple)), default=0)
        views = width + 12 if width else 1
        return job.n * (self.pilots[index].seconds_per_draw + views * TALLY_SECONDS_PER_DRAW)

    def _case_tasks(self, index: int) -> Iterator[Task]:
        job, pilot, seconds = self.jobs[index], self.pilots[index], self._seconds(index)
        # A sampler with a generator of its own may start from the same state in every process.
        long = job.n > CHUNK and seconds > SPLIT_ABOVE_SECONDS and pilot.fingerprint
        if long or index in self.progress.prefixes:
            yield from SplitCase(self, index, seconds / job.n).begin()
            return

        def finish(case: Case) -> None:
            self.close(index, case)
            self.display.advance(seconds)

        yield Task(index, settle_here, (job, pilot), finish)

    def cases(self) -> list[Case]:
        """Every job's case. One that is unfinished is judged on the draws that it has."""
        return [self.progress.cases.get(index) or self._unfinished(index) for index in range(len(self.jobs))]

    def _unfinished(self, index: int) -> Case:
        job = self.jobs[index]
        prefixes = self.progress.prefixes.get(index, {}).values()
        measures = {prefix.request.stream: prefix.measure for prefix in prefixes if not prefix.request.retest}
        if BULK not in measures:
            return job.case("skipped", INTERRUPTED)
        judgement = Judgement(job, streams_of(job), self.pilots.get(index), retests=False)
        judgement.record(measures)
        case = judgement.case()
        case.notes.append(f"{INTERRUPTED} after {case.n:,} of {job.n:,} draws")
        return case


class SplitCase:
    """A case whose samples are drawn by all the workers."""

    def __init__(self, schedule: Schedule, index: int, seconds_per_draw: float) -> None:
        self.schedule, self.index, self.seconds_per_draw = schedule, index, seconds_per_draw
        self.job = schedule.jobs[index]
        self.streams = streams_of(self.job)
        self.steps = course(self.job, schedule.pilots[index])
        self.prefixes = schedule.progress.prefixes.setdefault(index, {})
        self.requests: list[Request] = []
        # Runs of chunks that came back before an earlier one, by request and first chunk.
        self.early: dict[tuple[Request, int], tuple[int, Measure]] = {}

    def begin(self) -> Iterator[Task]:
        self.requests = next(self.steps)
        self.schedule.display.advance(self._done(self.requests[0]) * self._chunk_seconds(self.requests[0]))
        return self._tasks() if self._advance() else iter(())

    def _advance(self) -> bool:
        """Judge each round that is complete. Returns whether there is more to draw."""
        while self._complete():
            measures: Mapping[str, Measure] = {
                request.stream: self.prefixes[_key(request)].measure for request in self.requests
            }
            try:
                self.requests = self.steps.send(measures)
            except StopIteration as finished:
                self.schedule.close(self.index, finished.value)
                return False
            except SamplerError as error:
                self.schedule.close(self.index, self.job.case("error", str(error)))
                return False
        return True

    def _done(self, request: Request) -> int:
        return self.prefixes[_key(request)].chunks if _key(request) in self.prefixes else 0

    def _total(self, request: Request) -> int:
        return self.streams[request.stream].chunks(request.n)

    def _complete(self) -> bool:
        return all(self._done(request) == self._total(request) for request in self.requests)

    def _chunk_seconds(self, request: Request) -> float:
        return self.streams[request.stream].chunk * self.seconds_per_draw

    def _tasks(self) -> Iterator[Task]:
        for request in self.requests:
            step, total = max(int(TASK_SECONDS / self._chunk_seconds(request)), 1), self._total(request)
            for start in range(self._done(request), total, step):
                if self.index in self.schedule.progress.cases:
                    return
                chunks = range(start, min(start + step, total))
                finish = partial(self._measured, request, chunks)
                yield Task(self.index, measure_chunks, (self.job, request, chunks), finish)

    def _measured(self, request: Request, chunks: range, measure: Measure) -> None:
        if self.index in self.schedule.progress.cases:
            return
        self.early[request, chunks.start] = chunks.stop, measure
        while (request, self._done(request)) in self.early:
            stop, measure = self.early.pop((request, self._done(request)))
            before = self.prefixes.get(_key(request))
            self.prefixes[_key(request)] = Prefix(
                request, stop, before.measure + measure if before else measure
            )
        if not request.retest:
            share = request.n / sum(each.n for each in self.requests) * len(chunks) / self._total(request)
            self.schedule.display.advance(share * self.job.n * self.seconds_per_draw)
        if self._complete() and self._advance():
            self.schedule.queue.appendleft(self._tasks())


def _key(request: Request) -> str:
    return f"{request.stream}/{request.retest}"

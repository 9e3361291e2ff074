"""A long case, split into runs of chunks for all the workers. Their measures are added in order."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from variatebench.runner.checkpoint import Prefix
from variatebench.runner.measure import Measure, Request, measure_chunks
from variatebench.runner.settle import course
from variatebench.runner.streams import streams_of
from variatebench.runner.worker import as_sampler_error

if TYPE_CHECKING:
    from variatebench.runner.schedule import Schedule

TASK_SECONDS = 0.3


@dataclass(frozen=True)
class Task:
    # The job's position in the plan.
    index: int
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    finish: Callable[[Any], None]


class SplitCase:
    """A case whose samples are drawn by all the workers."""

    def __init__(self, schedule: "Schedule", index: int, seconds_per_draw: float) -> None:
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
            except Exception as error:
                self.schedule.close(self.index, self.job.case("error", str(as_sampler_error(error))))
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

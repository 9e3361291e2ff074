"""A whole run: its stages, its timing, and what it leaves in its folder however it ends."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from variatebench.config import MOST_DRAWS, Settings
from variatebench.errors import InputError
from variatebench.results import Case, Results, SamplerInfo, overall_verdict
from variatebench.runner.checkpoint import Checkpoint
from variatebench.runner.display import Display
from variatebench.runner.environment import environment
from variatebench.runner.plan import Plan
from variatebench.runner.schedule import Schedule
from variatebench.runner.timing import add_timings
from variatebench.runner.workers import LocalWorkers, Workers, cores

RESULTS, REPORT = "results.json", "report.html"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the partial results, which have been written if the run has a folder."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results = results


def assemble(settings: Settings, cases: list[Case], samplers: list[SamplerInfo], command: str) -> Results:
    return Results(
        verdict=overall_verdict(cases),
        seed=settings.seed,
        alpha=settings.alpha,
        title=settings.title,
        command=command,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        environment=environment(),
        samplers=samplers,
        cases=cases,
    )


def publish(results: Results, folder: Path | None) -> None:
    if folder is not None:
        from variatebench.reports.html import write_report

        results.save(folder / RESULTS)
        write_report(results, folder / REPORT)


def _open_workers(settings: Settings) -> Workers:
    if settings.scheduler:
        from variatebench.runner.cluster import ClusterWorkers

        return ClusterWorkers(settings.scheduler)
    return LocalWorkers(settings.jobs or cores())


def execute(
    plan: Plan,
    *,
    command: str = "",
    resume: bool = False,
    progress: bool = False,
    workers: Workers | None = None,
) -> Results:
    """Run a plan. `workers` lets a caller keep its processes from one run to the next."""
    settings, display = plan.settings, Display(progress)
    schedule: Schedule | None = None
    # What a deep run has established so far.
    settled: list[Case] = []

    def results_of(cases: Sequence[Case]) -> Results:
        return assemble(settings, plan.all_cases(cases), plan.sampler_infos(), command)

    with ExitStack() as stack:
        pool = workers or stack.enter_context(closing(_open_workers(settings)))
        checkpoint = Checkpoint(settings.out, plan.identity(), resume)
        try:
            started = time.monotonic()
            while True:
                stage_started = time.monotonic()
                schedule = Schedule(plan.jobs(checkpoint.progress.stage), pool, checkpoint, display)
                schedule.run()
                settled, now = schedule.cases(), time.monotonic()
                if settings.level != "deep" or overall_verdict(settled) != "pass":
                    break
                missed = max(case.missed_cdf_error or 0.0 for case in settled)
                n = schedule.jobs[0].n
                display.say(
                    f"Passed at n = {n:,} after {now - started:.0f} s; could have missed {missed:.2g}"
                )
                if now + 2 * (now - stage_started) > started + settings.budget or 2 * n > MOST_DRAWS:
                    break
                publish(results_of(settled), settings.out)
                checkpoint.next_stage()
            stack.close()
            if settings.timing:
                # A process of its own, so that nothing else is busy and every round is on one heap.
                with closing(LocalWorkers(1)) as alone:
                    add_timings(schedule.jobs, settled, alone, display)
        except KeyboardInterrupt:
            stack.close()
            if schedule is None:
                raise
            checkpoint.save()
            results = results_of(_furthest(schedule.cases(), settled))
            results.partial, results.verdict = True, "fail" if results.verdict == "fail" else "skipped"
            publish(results, settings.out)
            raise Interrupted(results) from None
        except InputError:
            with suppress(InputError):
                checkpoint.save()
            raise
    results = results_of(settled)
    if settings.exhibits:
        from variatebench.runner.small_shape import exhibits

        results.exhibits = exhibits(results)
    publish(results, settings.out)
    checkpoint.remove()
    return results


def _furthest(current: list[Case], earlier: list[Case]) -> list[Case]:
    """For each case, the interrupted stage's if it failed or saw more draws, else the stage before's."""
    return [
        case if case.failed or (case.n or 0) >= (before.n or 0) else before
        for case, before in zip(current, earlier or current, strict=True)
    ]

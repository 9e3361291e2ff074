"""From settings to the cases of a run: every sampler at every point, each with its share of the budget."""

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from variatebench.config import LEVELS, MOST_POINTS, Settings
from variatebench.errors import InputError, one_line, unknown
from variatebench.families.family import Family
from variatebench.families.registry import get_family
from variatebench.points import Point, format_number, format_point
from variatebench.results import Case, SamplerInfo
from variatebench.runner.job import Job
from variatebench.samplers.registry import DEFAULT_FAMILY, Entry, digest, find, registered
from variatebench.suites.budget import draws_to_detect

CURVE_POINTS = 60


@dataclass(frozen=True)
class Contender:
    entry: Entry
    label: str
    family: Family
    points: list[Point]
    against: Entry | None


@dataclass(frozen=True)
class Plan:
    settings: Settings
    contenders: list[Contender]
    # Every case in order: its contender, its point, and the finished case if it cannot be run.
    slots: list[tuple[Contender, Point, Case | None]]

    def jobs(self, stage: int = 0) -> list[Job]:
        """The cases to run. Each stage of a deep run doubles n, and spends half of the budget that is left."""
        settings = self.settings
        runnable = [(contender, point) for contender, point, closed in self.slots if closed is None]
        alpha = settings.alpha / max(len(runnable), 1) / (2 ** (stage + 1) if settings.level == "deep" else 1)
        alpha = (
            alpha if float(f"{alpha:.3g}") == alpha else float(f"{0.995 * alpha:.3g}")
        )  # Short, and no more.
        n = (
            draws_to_detect(settings.detect, alpha)
            if settings.detect
            else settings.n or LEVELS[settings.level]
        )
        return [_job(settings, contender, point, n << stage, alpha) for contender, point in runnable]

    def all_cases(self, settled: Sequence[Case]) -> list[Case]:
        """The jobs' cases, with those that were not run back in their places."""
        remaining = iter(settled)
        return [closed or next(remaining) for _, _, closed in self.slots]

    def identity(self) -> dict[str, str]:
        """What must be the same for a run to be resumed."""
        settings, contenders = self.settings, self.contenders
        entries = [each.entry for each in contenders] + [each.against for each in contenders if each.against]
        parts = {
            "the list of samplers": [(each.label, each.family.name) for each in contenders],
            "a sampler's source": [entry.digest for entry in entries],
            "the points": [(format_point(point), closed is None) for _, point, closed in self.slots],
            "the number of draws": (settings.n, settings.detect, settings.level),
            "the seed": settings.seed,
            "alpha": settings.alpha,
            "the trusted sampler": [each.against.sampler.name for each in contenders if each.against],
            "the suites": (settings.applications, settings.convergence),
        }
        return {name: digest(repr(value).encode()) for name, value in parts.items()}

    def sampler_infos(self) -> list[SamplerInfo]:
        return [
            SamplerInfo(
                each.label,
                each.family.name,
                (sampler := each.entry.sampler).describe_domain(),
                sampler.citation,
                sampler.log is True,
                sampler.own_source,
                list(_acceptance_curve(each)),
            )
            for each in self.contenders
        ]


def make_plan(settings: Settings, entries: Sequence[Entry] = ()) -> Plan:
    """`entries` are samplers that have been found already; otherwise the settings name them."""
    grids = _grids(settings) if settings.family or not settings.samplers else {}
    chosen = [(entry.sampler.family or DEFAULT_FAMILY, entry) for entry in entries]
    chosen = chosen or list(_chosen(settings, list(grids)))
    names = Counter((family, entry.sampler.name) for family, entry in chosen)
    contenders: dict[tuple[str, str], Contender] = {}
    for family_name, entry in chosen:
        family = get_family(family_name)
        if entry.sampler.log is True and not family.has_log_scale:
            raise InputError(f"{family.name} has no log scale, which {entry.sampler.name} is said to return")
        if family_name not in grids:
            grids[family_name] = points_of(family, settings.at)
        label = entry.spelling if names[family_name, entry.sampler.name] > 1 else entry.sampler.name
        while (family_name, label) in contenders and contenders[family_name, label].entry != entry:
            label += "'"
        against = None if settings.against is None else _find_in(settings.against, family_name)
        contenders[family_name, label] = Contender(entry, label, family, grids[family_name], against)
    slots = [(each, point, _closed(each, point)) for each in contenders.values() for point in each.points]
    return Plan(settings, list(contenders.values()), slots)


def points_of(family: Family, at: Any) -> list[Point]:
    """The points that `at` gives, or the family's grid."""
    if at is None:
        if not family.grid:
            example = ",".join(f"{name}=1.5" for name in family.parameters)
            raise InputError(f"{family.name} has no default grid; give a point, like --at {example}")
        at = family.grid
    elif isinstance(at, str | Mapping) or not hasattr(at, "__len__"):
        at = [at]
    elif (family.vector_valued or len(family.parameters) > 1) and all(isinstance(x, Real) for x in at):
        at = [tuple(at)] if len(at) else []
    if not 0 < len(at) <= MOST_POINTS:
        raise InputError(f"a grid has from 1 to {MOST_POINTS:,} points, not {len(at):,}")
    return list({format_point(point): point for point in map(family.point, at)}.values())


def _grids(settings: Settings) -> dict[str, list[Point]]:
    """Each family's points. Where there are several families, given points choose those that they fit."""
    grids, errors = {}, []
    for family in map(get_family, settings.family or [DEFAULT_FAMILY]):
        try:
            grids[family.name] = points_of(family, settings.at)
        except InputError as error:
            errors.append(error)
    if errors and (not grids or settings.at is None):
        raise errors[0]
    return grids


def _find_in(given: Any, family: str) -> Entry:
    entry = find(given, family)
    if entry.sampler.family not in (None, family):
        raise InputError(f"{entry.sampler.name} is a sampler of {entry.sampler.family}, not of {family}")
    return entry


def _chosen(settings: Settings, families: list[str]) -> Iterator[tuple[str, Entry]]:
    if not settings.samplers:
        every = [(family, entry) for family in families for entry in registered(family).values()]
        names = [entry.sampler.name for _, entry in every]
        for name in settings.exclude:
            if name not in names:
                raise unknown("sampler", name, names)
        yield from (each for each in every if each[1].sampler.name not in settings.exclude)
    for given in settings.samplers:
        if not families:
            entry = find(given)
            yield entry.sampler.family or DEFAULT_FAMILY, entry
            continue
        found, errors = [], []
        for family in families:
            try:
                found.append((family, _find_in(given, family)))
            except InputError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        yield from found


def _closed(contender: Contender, point: Point) -> Case | None:
    sampler, family = contender.entry.sampler, contender.family
    case = Case(contender.label, family.name, point, "skipped")
    try:
        if sampler.covers(*family.arguments(point)):
            case.reason = family.beyond_reference(point)
            return case if case.reason else None
        case.reason = f"outside its domain ({sampler.describe_domain()})"
    except Exception as error:
        case.verdict, case.n, case.reason = "error", 0, f"the sampler's domain raised {one_line(error)}"
    return case


def _job(settings: Settings, contender: Contender, point: Point, n: int, alpha: float) -> Job:
    entry, against, family = contender.entry, contender.against, contender.family
    if against and not against.sampler.covers(*family.arguments(point)):
        against = None
    options = {
        "--family": family.name if family.name != DEFAULT_FAMILY else None,
        "--at": format_point(point) or None,
        "-n": format_number(n).removesuffix(".0"),
        "--seed": str(settings.seed),
        "--alpha": format_number(alpha),
        "--timeout": format_number(settings.timeout) if settings.timeout != Settings.timeout else None,
        "--against": against.spelling.strip("'") if against else None,
    }
    given = {option: value for option, value in options.items() if value is not None}
    if entry.arguments:
        words = [
            "variatebench",
            "check",
            *entry.arguments,
            *(word for pair in given.items() for word in pair),
        ]
        reproduce = shlex.join(words + ["--applications"] * settings.applications)
    else:
        keywords = {
            "family": family.name,
            "at": format_point(point),
            "n": n,
            "seed": settings.seed,
            "alpha": alpha,
        }
        reproduce = f"variatebench.check({entry.sampler.name}, {', '.join(f'{k}={v!r}' for k, v in keywords.items())})"
    return Job(
        entry.reference,
        entry.sampler.name,
        contender.label,
        family.name,
        point,
        n,
        settings.seed,
        alpha,
        settings.timeout,
        against and against.reference,
        settings.applications,
        settings.convergence,
        reproduce,
    )


def _acceptance_curve(contender: Contender) -> Iterator[tuple[float, float]]:
    sampler = contender.entry.sampler
    if sampler.acceptance is None or contender.family.parameters != ("k",):
        return
    shapes = np.array([point["k"] for point in contender.points])
    low, high = shapes.min(), shapes.max()
    # Rates change fastest on either side of 1.
    beside_one = np.geomspace(1e-3, 1, CURVE_POINTS // 2)
    candidates = [
        shapes,
        np.geomspace(low, high, CURVE_POINTS),
        np.linspace(0, 1, 41),
        1 - beside_one,
        1 + beside_one,
    ]
    for k in np.unique(np.concatenate(candidates)).tolist():
        with suppress(Exception):  # The cases report a rate that raises.
            if low <= k <= high and sampler.covers(k) and 0 < (rate := sampler.acceptance(k)) < 2:
                yield float(f"{k:.8g}"), float(f"{rate:.7g}")

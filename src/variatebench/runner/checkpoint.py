"""Saved progress. Like results, it must open in every later release: add fields only with defaults."""

import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from msgspec import Struct

from variatebench.errors import InputError
from variatebench.results import Case
from variatebench.runner.measure import Measure, Request
from variatebench.storage import read_bytes, write_atomically

FORMAT = 1
NAME = "progress.msgpack"
SET_ASIDE = "progress.previous.msgpack"
LEAST_INTERVAL = 2.0
# Saving may take this share of the time.
DUTY = 0.02


class Prefix(Struct):
    """The first chunks of a sample."""

    request: Request
    chunks: int
    measure: Measure


class Progress(Struct):
    format: int
    # Everything that affects the statistics, by the name that a refusal gives it.
    settings: dict[str, str]
    # The number of times that a deep run has doubled n.
    stage: int = 0
    # The rest is by the job's position in the plan.
    fingerprints: dict[int, str] = {}
    cases: dict[int, Case] = {}
    prefixes: dict[int, dict[str, Prefix]] = {}


class _Header(Struct):
    format: int


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        little = value.astype(value.dtype.newbyteorder("<"))
        return little.dtype.str, little.tobytes()
    return str(value) if isinstance(value, Fraction) else value.item()


def _decode(kind: type, value: Any) -> Any:
    return Fraction(value) if kind is Fraction else np.frombuffer(value[1], value[0]).copy()


def load_progress(path: Path) -> Progress:
    content = read_bytes(path)
    try:
        if (version := msgspec.msgpack.decode(content, type=_Header).format) > FORMAT:
            raise InputError(
                f"{path} has format {version}, newer than this version reads; upgrade variatebench"
            )
        return msgspec.msgpack.decode(content, type=Progress, dec_hook=_decode)
    except msgspec.DecodeError as error:
        raise InputError(f"{path} is damaged ({error}); run again without --resume") from None


class Checkpoint:
    """A run's progress, and the file that keeps it, if the run has a folder."""

    def __init__(self, folder: Path | None, settings: dict[str, str], resume: bool) -> None:
        self.path = folder and folder / NAME
        self.progress = Progress(FORMAT, settings)
        self.due = 0.0
        if resume:
            if self.path is None or not self.path.exists():
                raise InputError(f"there is no interrupted run to resume in {folder or 'memory; give out='}")
            self.progress = load_progress(self.path)
            if changed := [
                key for key, value in self.progress.settings.items() if settings.get(key) != value
            ]:
                raise refusal(" and ".join(changed))
        elif self.path:
            # Hours of work should outlast a forgotten --resume.
            with suppress(OSError):
                self.path.replace(self.path.with_name(SET_ASIDE))
        self.save()

    def save(self) -> None:
        if self.path:
            started = time.monotonic()
            write_atomically(self.path, msgspec.msgpack.encode(self.progress, enc_hook=_encode))
            now = time.monotonic()
            self.due = now + max(LEAST_INTERVAL, (now - started) / DUTY)

    def save_if_due(self) -> None:
        if time.monotonic() >= self.due:
            self.save()

    def next_stage(self) -> None:
        self.progress = Progress(FORMAT, self.progress.settings, self.progress.stage + 1)
        self.save()

    def remove(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)


def refusal(what: str) -> InputError:
    return InputError(f"cannot resume: {what} changed since the run was interrupted; run without --resume")

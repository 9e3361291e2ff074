"""Finding samplers: built in, in a file, in a module, at an entry point, or given as a function."""

import hashlib
import inspect
import os
import shlex
import sys
import sysconfig
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import cloudpickle

from variatebench.errors import InputError, one_line, unknown
from variatebench.samplers.catalogue import PACKAGES, built_in
from variatebench.samplers.external.binary import Raw
from variatebench.samplers.external.command import command_sampler
from variatebench.samplers.reference import Reference, as_sampler, load
from variatebench.samplers.scipy_peer import scipy_peer
from variatebench.samplers.spec import Sampler
from variatebench.storage import read_bytes

GROUP = "variatebench.samplers"
DEFAULT_FAMILY = "gamma"

SamplerLike = str | Callable[..., Any]


@dataclass(frozen=True)
class Entry:
    """A sampler that has been found."""

    sampler: Sampler
    reference: Reference
    # How a command line names it; empty if it exists only inside a Python process.
    arguments: tuple[str, ...]
    # Changes when its source does.
    digest: str = ""

    @property
    def spelling(self) -> str:
        return shlex.join(self.arguments) or self.sampler.name


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def registered(family: str) -> dict[str, Entry]:
    """A family's built-in and plugin samplers, by name."""
    found = {
        name: Entry(sampler, Reference("built-in", family, name), (name,))
        for name, sampler in built_in(family).items()
    }
    if family.startswith("scipy:"):
        found["scipy"] = pickled(scipy_peer(family), ("scipy",))
    for entry in _plugins():
        if (entry.sampler.family or DEFAULT_FAMILY) == family:
            if entry.sampler.name in found:
                _warn(entry.sampler.name, f"{family} already has a sampler of that name")
            else:
                found[entry.sampler.name] = entry
    return found


def _warn(name: str, cause: object) -> None:
    warnings.warn(f"the sampler plugin {name!r} is left out: {cause}", RuntimeWarning, stacklevel=1)


@cache
def _plugins() -> list[Entry]:
    found = []
    for point in entry_points(group=GROUP):
        try:
            module, _, attribute = (part.strip() for part in point.value.partition(":"))
            reference = Reference("module", module, attribute, alias=point.name)
            sampler = load(reference)
            found.append(Entry(sampler, reference, (sampler.name,), _module_digest(module)))
        except InputError as error:
            _warn(point.name, error)
    return found


def find(given: SamplerLike, family: str | None = None) -> Entry:
    """The sampler that `given` names. With no family, a name may be that of any family's sampler."""
    if not isinstance(given, str):
        return _from_function(given)
    if ":" in given or given.endswith(".py"):
        return _from_place(given)
    names: list[str] = []
    for candidate in [family] if family else PACKAGES:
        if given in (entries := registered(candidate)):
            return entries[given]
        names += entries
    if family and (others := [other for other in PACKAGES if given in registered(other)]):
        raise InputError(f"{given!r} is a sampler of {' and '.join(others)}, not of {family}")
    raise unknown("sampler", given, names)


def _from_place(text: str) -> Entry:
    place, _, attribute = text.rpartition(":")
    if not place or not attribute or text.endswith(".py"):
        raise InputError(f"name both the file or module and the function, like my.py:gamma, not {text!r}")
    if place.endswith(".py") or os.sep in place:
        source = read_bytes(path := Path(place).expanduser())
        reference = Reference("file", str(path.resolve()), attribute, source)
        return Entry(load(reference), reference, (text,), digest(source))
    reference = Reference("module", place, attribute, search_path=(*sys.path, str(Path.cwd())))
    return Entry(load(reference), reference, (text,), _module_digest(place))


def _module_digest(name: str) -> str:
    with suppress(OSError, TypeError, KeyError):
        return digest(Path(inspect.getfile(sys.modules[name])).read_bytes())
    return ""


def pickled(sampler: Sampler, arguments: tuple[str, ...], source_digest: str = "") -> Entry:
    reference = Reference("pickle", content=cloudpickle.dumps(sampler), search_path=tuple(sys.path))
    return Entry(sampler, reference, arguments, source_digest)


def _from_function(given: Callable[..., Any]) -> Entry:
    if not callable(given):
        raise InputError(f"a sampler is a function or a name, not {given!r}")
    sampler = as_sampler(given)
    if sampler.family and built_in(sampler.family).get(sampler.name) is sampler:
        return registered(sampler.family)[sampler.name]
    function = getattr(sampler.function, "func", sampler.function)
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    file = getattr(module, "__file__", None) or ""
    installed = file.startswith(tuple(sysconfig.get_path(name) for name in ("purelib", "platlib", "stdlib")))
    arguments: tuple[str, ...] = ()
    attribute = getattr(function, "__name__", "")
    if module and file and getattr(module, attribute, None) is given:
        arguments = (f"{module.__name__ if installed else _short_path(file)}:{attribute}",)

    # A worker may be unable to import the user's own module, such as a test file, so its code is sent along.
    by_value = module if file.endswith(".py") and not installed else None
    if by_value and by_value.__name__ not in cloudpickle.list_registry_pickle_by_value():
        cloudpickle.register_pickle_by_value(by_value)
    else:
        by_value = None
    try:
        return pickled(sampler, arguments, _module_digest(module.__name__) if module else "")
    except Exception as error:
        # A script is not imported again: that would start its run a second time.
        if arguments and module and module.__name__ != "__main__":
            return _from_place(arguments[0])
        raise InputError(
            f"{sampler.name} cannot be sent to a worker process ({one_line(error)}); "
            "define it at the top of a module, and give it as 'file.py:function'"
        ) from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(by_value)


def _short_path(file: str) -> Path:
    path = Path(file).absolute()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def program_entry(
    template: str, family: str, parameters: Sequence[str], raw: Raw | None, log: bool, timeout: float
) -> Entry:
    sampler = command_sampler(
        template, family=family, parameters=parameters, raw=raw, log=log, timeout=timeout
    )
    arguments = ("--command", template, *(("--raw", raw) if raw else ()), *(("--log",) if log else ()))
    files = [Path(word) for word in shlex.split(template) if os.path.isfile(word)]  # noqa: PTH113  Never raises.
    return pickled(sampler, arguments, digest(repr(arguments).encode(), *map(read_bytes, files)))

"""A sampler in a form that can be sent to another process, and loaded there."""

import hashlib
import importlib
import importlib.util
import pickle
import sys
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from variatebench.errors import InputError, one_line, unknown
from variatebench.samplers.catalogue import built_in
from variatebench.samplers.spec import Sampler, sampler

_OURS = "__variatebench_file__"


@dataclass(frozen=True)
class Reference:
    """`place` is the family of a built-in sampler, the path of a file or the name of a module."""

    kind: Literal["built-in", "file", "module", "pickle"]
    place: str = ""
    attribute: str = ""
    # A file's source travels with it, so a run is not disturbed by an edit and needs no shared disk.
    content: bytes = field(default=b"", repr=False)
    search_path: tuple[str, ...] = ()
    # The name of an entry point, for a function that has none declared.
    alias: str = ""


@lru_cache(maxsize=256)
def load(reference: Reference) -> Sampler:
    if reference.kind == "built-in":
        samplers = built_in(reference.place)
        if reference.attribute not in samplers:
            raise unknown("sampler", reference.attribute, samplers)
        return samplers[reference.attribute]
    sys.path += [folder for folder in reference.search_path if folder not in sys.path]
    try:
        if reference.kind == "pickle":
            return as_sampler(pickle.loads(reference.content))
        if reference.kind == "file":
            module = _import_file(Path(reference.place), reference.content)
        else:
            module = importlib.import_module(reference.place)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {reference.place or 'the sampler'}: {one_line(error)}") from None
    found = _attribute(module, reference)
    undeclared = not isinstance(found, Sampler) or found.name == getattr(found.function, "__name__", "")
    if isinstance(found, Sampler):
        return replace(found, name=reference.alias) if reference.alias and undeclared else found
    return replace(as_sampler(found), name=reference.alias or reference.attribute)


def as_sampler(function: Any) -> Sampler:
    return function if isinstance(function, Sampler) else sampler(function)


def _attribute(module: ModuleType, reference: Reference) -> Any:
    try:
        found = reduce(getattr, reference.attribute.split("."), module)
    except AttributeError:
        names = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        if not names:
            raise InputError(f"{reference.place} defines no function") from None
        raise InputError(f"{reference.place}: {unknown('function', reference.attribute, names)}") from None
    if not callable(found):
        raise InputError(f"{reference.place}:{reference.attribute} is not a function")
    return found


@lru_cache(maxsize=64)
def _import_file(path: Path, source: bytes) -> ModuleType:
    """Run a file as the module that `import` would make of it, so relative imports and Numba's cache work."""
    root = path.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    if str(root) not in sys.path:
        sys.path.append(str(root))  # Last, so that the user's files cannot shadow a library.
    *package, stem = path.relative_to(root).with_suffix("").parts
    name = ".".join(package if stem == "__init__" else [*package, stem])
    if not _is_free(name, path):
        name += "_" + hashlib.sha256(bytes(path)).hexdigest()[:8]
    module = ModuleType(name)
    module.__file__, module.__package__ = str(path), ".".join(package)
    if stem == "__init__":
        module.__path__ = [str(path.parent)]
    setattr(module, _OURS, path)
    sys.modules[name] = module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module


def _is_free(name: str, path: Path) -> bool:
    if name in sys.modules:
        return getattr(sys.modules[name], _OURS, None) == path
    found = None if "." in name else importlib.util.find_spec(name)
    return found is None or found.origin == str(path)

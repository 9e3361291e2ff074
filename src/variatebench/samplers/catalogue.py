"""The built-in samplers: every `Sampler` defined in the packages named below."""

import importlib
import pkgutil
from functools import cache

from variatebench.samplers.spec import Sampler

PACKAGES = {
    "gamma": "gamma",
    "beta": "beta",
    "dirichlet": "dirichlet",
    "inverse-gamma": "inverse_gamma",
    "negative-binomial": "negative_binomial",
}


@cache
def built_in(family: str) -> dict[str, Sampler]:
    """A family's built-in samplers by name. A new one needs only a new file in the family's package."""
    if family not in PACKAGES:
        return {}
    package = importlib.import_module(f"variatebench.samplers.{PACKAGES[family]}")
    found = {}
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, Sampler) and value.family == family:
                found[value.name] = value
    return dict(sorted(found.items()))

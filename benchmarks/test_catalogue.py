"""The catalogue under pytest-benchmark, whose tables give each time as a ratio to the fastest at that point.

Run as `pytest benchmarks/test_catalogue.py --benchmark-max-time=0.2`; `-k test_beta` chooses a family.
"""

from variatebench import speed_test
from variatebench.samplers.catalogue import built_in

POINTS = {
    "gamma": [0.01, 0.5, 1, 2.5, 100],
    "beta": ["a=0.5,b=0.5", "a=2,b=5"],
    "dirichlet": ["alpha=0.5:1:2"],
    "inverse-gamma": [2.5],
    "negative-binomial": ["r=2.5,p=0.3"],
}


def catalogue(family):
    return speed_test(*built_in(family), family=family, at=POINTS[family])


test_gamma = catalogue("gamma")
test_beta = catalogue("beta")
test_dirichlet = catalogue("dirichlet")
test_inverse_gamma = catalogue("inverse-gamma")
test_negative_binomial = catalogue("negative-binomial")

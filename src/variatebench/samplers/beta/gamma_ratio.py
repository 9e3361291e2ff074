"""G(a) / (G(a) + G(b)). Its logit is ln G(a) − ln G(b), which no shape can turn into 0/0."""

from variatebench.samplers.gamma.marsaglia_tsang import draw_log, setup_log
from variatebench.samplers.kernels.domains import ANY_PAIR
from variatebench.samplers.kernels.loops import Constants, Counted
from variatebench.samplers.kernels.method import method
from variatebench.samplers.kernels.source import Source
from variatebench.samplers.kernels.steps import step


@step
def setup(a: float, b: float) -> Constants:
    return setup_log(a), setup_log(b)


@step
def draw(rng: Source, constants: Constants) -> Counted:
    return draw_log(rng, constants[0])[0] - draw_log(rng, constants[1])[0], 1


gamma_ratio = method(
    setup,
    draw,
    name="gamma_ratio",
    family="beta",
    domain=ANY_PAIR,
    log=True,
    citation="Ratio of Marsaglia–Tsang gammas",
)

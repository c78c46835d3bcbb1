"""A prior on the scale of its link, where samplers move."""

import functools
from collections.abc import Callable

import numpy as np

from pymc_lifetime.compiler.kernel import Kernel
from pymc_lifetime.compiler.tape import tape_kernel
from pymc_lifetime.laws.parameter import Link
from pymc_lifetime.model.priors import Prior, log_prior
from pymc_lifetime.model.variables import link_of
from pymc_lifetime.special.elementary import Tensor


@functools.lru_cache(maxsize=256)
def _variable_kernel(make: Callable[..., Tensor], n_arguments: int, link: Link) -> Kernel:
    def formula(linked: Tensor, arguments: list[Tensor]) -> list[Tensor]:
        value = link.inverse(linked)
        return [value, log_prior(make, value, *arguments) + link.log_slope(linked)]

    return tape_kernel(formula, {"linked": None}, {"arguments": n_arguments})


def variable_kernel(prior: Prior) -> Kernel:
    """From the real line to the variable's value, and to the log density there of that coordinate."""
    return _variable_kernel(prior.make, len(prior.arguments), link_of(prior))


def log_density_and_slope(prior: Prior, linked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On the scale of its link, for a prior that is an elementwise formula."""
    kernel = variable_kernel(prior)
    totals = np.zeros((linked.size, kernel.n_outputs))
    kernel.add_to(totals, kernel.batch(linked.size, linked=linked.ravel(), arguments=prior.arguments), kernel.table(1))
    _value, _its_slope, log_density, slope, _size = totals.T
    return log_density.reshape(linked.shape), slope.reshape(linked.shape)


def linked_log_prior(prior: Prior, linked: np.ndarray) -> np.ndarray:
    """The log density of a prior on the scale of its link."""
    try:
        return log_density_and_slope(prior, linked)[0]
    except NotImplementedError:
        link = link_of(prior)
        return prior.log_density(link.inverse(linked.ravel())).value.reshape(linked.shape) + link.log_slope(linked)

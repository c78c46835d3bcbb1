"""Sample through `pm.sample`, for the options and priors that the native sampler cannot honour."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.initial_point import make_initial_point_fn
from pymc.step_methods.arraystep import ArrayStep

from pymc_lifetime._utils.compat import sampling_mode
from pymc_lifetime.bayes.landscape import Landscape, Profile
from pymc_lifetime.bayes.names import variable_name
from pymc_lifetime.bayes.peak import at_group_modes
from pymc_lifetime.bayes.rivals import MATTERS
from pymc_lifetime.model.variables import Variables, link_of

# A drop in log density for each unit, from which a chain cannot be trusted to climb back.
_CLIFF = 1e4
# Most proposals land in a valley, so each step makes several.
_TRIES = 10


class Jump(ArrayStep):
    """Metropolis moves by the difference of two points of high density, which is a symmetric proposal."""

    name = "jump"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"jumps": (np.int64, [])}

    def __init__(self, vars: list[Any], points: np.ndarray, model: pm.Model, blocked: bool = True) -> None:
        self.points = points
        super().__init__(
            [model.rvs_to_values[variable] for variable in vars],
            [model.compile_logp(**sampling_mode())],
            blocked=blocked,
        )

    def astep(self, here: Any, logp: Any) -> tuple[Any, list[dict[str, int]]]:
        height, jumps = logp(here), 0
        for start, end in self.rng.choice(self.points, (_TRIES, 2)):
            there = here._replace(data=here.data + end - start)
            if (other := logp(there)) > height - self.rng.standard_exponential():
                here, height, jumps = there, other, jumps + 1
        return here, [{"jumps": jumps}]


def _start(variables: Variables, landscape: Landscape) -> dict[str, np.ndarray]:
    """The values at the peak, of those variables whose own priors allow them."""
    peak = landscape.peak.values.variables
    return {
        variable_name(prior.name): peak[prior.name][0]
        for prior in variables.priors
        if prior.name in peak and np.all((prior.support[0] < peak[prior.name]) & (peak[prior.name] < prior.support[1]))
    }


def _is_steep(landscape: Landscape) -> bool:
    """PyMC moves each start at random, by up to 1 along each coordinate."""
    point, _, density = landscape.peak
    moves = np.vstack([np.zeros(len(point)), np.eye(len(point)), -np.eye(len(point))])
    heights = density(at_group_modes(density, point + moves)).value
    return not np.all(heights[0] - heights < _CLIFF * density.variables.model.n_units)


def _jump(variables: Variables, landscape: Landscape, profile: Profile, pymc_model: pm.Model) -> Jump:
    density = landscape.peak.density
    high = density(at_group_modes(density, profile.points[profile.heights > profile.heights.max() - MATTERS])).variables
    priors = [prior for prior in variables.scalars if prior.name in high]
    points = np.column_stack([link_of(prior)(high[prior.name]) for prior in priors])
    moved = [pymc_model[variable_name(prior.name)] for prior in priors]
    return Jump(moved, points[np.isfinite(points).all(axis=1)], pymc_model)


def sample_with_pymc(
    variables: Variables, pymc_model: pm.Model, landscape: Landscape | None, given: Mapping[str, Any]
) -> tuple[Any, list[str]]:
    """The draws under the `given` options, and what the user should know of how they were made."""
    options, notes = dict(given), []
    allows_pymc_nuts = options.get("nuts_sampler", "pymc") == "pymc"
    if (mode := sampling_mode()) and allows_pymc_nuts:
        options.setdefault("compile_kwargs", mode)
    with pymc_model:
        if landscape is not None:
            start = _start(variables, landscape)
            options.setdefault("initvals", start)
            if _is_steep(landscape) and allows_pymc_nuts:
                options.setdefault("init", "adapt_diag")
        if landscape is not None and landscape.has_separate_peaks:
            if (
                (profile := landscape.parted)
                and allows_pymc_nuts
                and "target_accept" in options
                and "step" not in options
            ):
                nuts = pm.NUTS(
                    target_accept=options.pop("target_accept"),
                    compile_kwargs=dict(options.get("compile_kwargs", {})),
                    initial_point=make_initial_point_fn(model=pymc_model, overrides=start)(0),
                )
                options["step"] = [nuts, _jump(variables, landscape, profile, pymc_model)]
            else:
                notes.append("The posterior has separate peaks, and this sampler may miss one. The default does not.")
        return pm.sample(**options), notes

"""A prediction's confidence limits at all levels, read as a distribution (Schweder and Hjort 2016).

Forecasts average over it, as they do over a posterior.
"""

from collections.abc import Callable

import numpy as np
import scipy

from pymc_lifetime.results.confidence import Confidence
from pymc_lifetime.results.request import Request

# Limits are found at these normal scores on each side, and interpolated between them.
_SCORES = np.array([0.4, 1.25, 2.1, 3.0, 4.0])
# So many equally likely values stand for the distribution. The outermost lie just inside the last score.
_VALUES = 10_000
# Predictions are logs, so this stands for a limit that never closes.
_OPEN = 700.0


def confidence_distribution(
    limits_of: Callable[[Confidence, Request], np.ndarray], is_exact_bound: bool, request: Request
) -> np.ndarray:
    """Equally likely values, by value and result, on the scale of the request's formula."""
    scores = np.concatenate([-_SCORES[::-1], _SCORES])

    def limits(scores: np.ndarray) -> np.ndarray:
        levels = scipy.special.ndtr(scores).tolist()
        return np.stack([limits_of(Confidence(x, "lower"), request) for x in levels], axis=1)

    if is_exact_bound:
        # Only one limit closes, but it does so at every level.
        lower, upper = limits(scores)
        curve = np.asarray(np.where(np.isinf(lower), upper, lower))
    else:
        curve = np.concatenate(limits(_SCORES))
    known = ~np.isnan(curve).any(axis=0)
    curve = np.sort(np.clip(np.nan_to_num(curve), -_OPEN, _OPEN), axis=0)
    wanted = scipy.special.ndtri((np.arange(_VALUES) + 0.5) / _VALUES)
    return np.where(known, scipy.interpolate.PchipInterpolator(scores, curve)(wanted), np.nan)

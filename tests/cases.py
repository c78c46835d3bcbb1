"""Small data sets that several test files share."""

import numpy as np
import pandas as pd

import pymc_lifetime as pml

TIMES = np.array([12.0, 19, 27, 34, 46, 58, 60, 60])
FAILED = np.array([1, 1, 1, 1, 1, 1, 0, 0], bool)

PLAIN = pml.LifetimeData.from_events(TIMES, FAILED)
# The same units again, with their times doubled and x = 1.
DOUBLED = pml.LifetimeData.from_events(
    np.r_[TIMES, 2 * TIMES], np.tile(FAILED, 2), covariates=pd.DataFrame({"x": np.repeat([0.0, 1.0], 8)})
)
# A row of every kind.
MIXED = pml.LifetimeData.from_intervals(
    lower=[0.4, 0.9, 1.3, 2.1, 0.0, 0.0, 0.7, 1.5, 1.1, 0.8, 0.0],
    upper=[0.4, 0.9, 1.3, 2.1, 0.5, 1.0, 1.2, np.inf, np.inf, 0.8, np.inf],
    entry=[0.0, 0.2, 0.0, 0.0, 0.0, 0.3, 0.0, 0.5, 0.0, 0.1, 0.0],
    cutoff=[np.inf, np.inf, 3.0, np.inf, np.inf, np.inf, np.inf, np.inf, 2.5, 2.0, np.inf],
    weight=[1, 2, 1, 1, 1, 1, 3, 2, 1, 1, 1],
)

PAPERS_FAMILIES = [
    pml.GeneralizedLinearExponential,
    pml.ExtendedLinearExponential,
    pml.NewExtendedRayleigh,
    pml.SlashLindleyRayleigh,
]


def with_covariates(data, **columns):
    return pml.LifetimeData.from_intervals(
        data.lower, data.upper, data.entry, data.cutoff, data.weight, pd.DataFrame(columns)
    )

"""Point estimates with exact Hessians, intervals and tests. `pymc_lifetime.fit` is the main way in."""

from pymc_lifetime.frequentist.likelihood_ratio import likelihood_ratio_test
from pymc_lifetime.frequentist.model_fit import ModelFit, fit_model

__all__ = ["ModelFit", "fit_model", "likelihood_ratio_test"]

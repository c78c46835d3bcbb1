from pymc_lifetime import generators
from pymc_lifetime.data.lifetime_data import LifetimeData
from pymc_lifetime.distributions.family import Family
from pymc_lifetime.distributions.named import *
from pymc_lifetime.distributions.observed import Observed
from pymc_lifetime.errors import DataError, FitError
from pymc_lifetime.distributions.conformance import check_family
from pymc_lifetime.frequentist.fit import Fit, fit
from pymc_lifetime.data import datasets, nonparametric
from pymc_lifetime.data.reader import read_data

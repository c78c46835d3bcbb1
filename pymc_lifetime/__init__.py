from pymc_lifetime.data.lifetime_data import LifetimeData
from pymc_lifetime.errors import DataError, FitError

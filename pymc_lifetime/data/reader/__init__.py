"""From a file as people save it to `LifetimeData`."""

from pymc_lifetime.data.reader.read import read_data

__all__ = ["read_data"]

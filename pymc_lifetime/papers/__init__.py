"""The results of the four papers that define the new families, beside recomputed ones."""

from pymc_lifetime.papers.reproduction import PAPERS, reproduce
from pymc_lifetime.papers.tables import as_text

__all__ = ["PAPERS", "as_text", "reproduce"]

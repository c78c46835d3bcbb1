"""The options of one reproduction."""

from typing import NamedTuple

import numpy as np


class Run(NamedTuple):
    full: bool
    rng: np.random.Generator
    n_jobs: int | None

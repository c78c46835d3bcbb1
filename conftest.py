"""Names that the docstring examples take for granted."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import pymc_lifetime as pml

mpl.use("Agg")
# It has no examples, and needs the optional JAX.
collect_ignore = ["pymc_lifetime/evaluation/jax_dispatch.py"]


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(np=np, pd=pd, pm=pm, pt=pt, pml=pml)

"""What the benchmarks share."""

import argparse
import logging
import warnings
from pathlib import Path

import pandas as pd

import pymc_lifetime as pml


def options(description, **flags):
    parser = argparse.ArgumentParser(description=description)
    for name, default in flags.items():
        parser.add_argument(f"--{name}", default=default, type=str if default is None else type(default))
    logging.getLogger("pymc").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", message=".*BLAS.*")
    return parser.parse_args()


def data_sets(folder):
    """The bundled data sets, or each CSV file in `folder` with the columns lower, upper, entry and weight."""
    if folder is None:
        return {name: pml.datasets.load(name) for name in pml.datasets.catalogue().index}
    tables = {path.stem: pd.read_csv(path) for path in sorted(Path(folder).glob("*.csv"))}
    return {
        name: pml.LifetimeData.from_intervals(table.lower, table.upper, table.entry, weight=table.weight)
        for name, table in tables.items()
    }

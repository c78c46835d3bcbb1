"""The papers' tables, as printed."""

from importlib.resources import files

import pandas as pd


def printed_table(name: str) -> pd.DataFrame:
    """Cells stay text, because trailing zeros tell the precision."""
    with (files(__package__) / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, dtype=str)

"""Run the papers' checks, and write what they give."""

import os
import re
from pathlib import Path

import numpy as np

from pymc_lifetime.papers import el_damcese, mahmoud, najm, uma_mahesh
from pymc_lifetime.papers.run import Run
from pymc_lifetime.papers.tables import Tables, as_text

_MODULES = {"mahmoud": mahmoud, "el-damcese": el_damcese, "najm": najm, "uma-mahesh": uma_mahesh}

PAPERS = tuple(_MODULES)


def _write(paper: str, tables: Tables, folder: Path) -> None:
    # Matplotlib is slow to import, and only this path needs it.
    from pymc_lifetime.papers.figures import FIGURES

    for title, table in tables.items():
        name = "-".join(re.findall(r"[a-z0-9]+", title.partition(": ")[2].lower()))
        table.to_csv(folder / f"{paper}-{name}.csv", index=False)
    (folder / f"{paper}.txt").write_text(as_text(tables) + "\n", encoding="utf-8")
    for name, draw in FIGURES[paper].items():
        draw().savefig(folder / f"{paper}-{name}.png", dpi=100)


def reproduce(
    paper: str | None = None,
    *,
    full: bool = False,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Tables:
    """Recompute a paper's results, and judge each against the printed one.

    Parameters
    ----------
    paper : str, optional
        One of `PAPERS`, in any letter case. By default all four.
    full : bool
        Run the simulation studies at the papers' sizes and longer bootstraps, and sample the posteriors.
    out : path, optional
        A folder, made if need be, for the tables as CSV, the figures as PNG, and the text of `as_text`.
    seed : int
        For everything random. A paper's tables do not depend on which others are run.
    n_jobs : int, optional
        Workers, as in joblib.

    Returns
    -------
    dict
        A DataFrame for each title, explained by its ``attrs["note"]``. A table of checks has `published`,
        `ours`, their `difference`, a `verdict`, and its `basis`: the reading or the evidence. The verdicts
        are "reproduced", "reproduced under a reading", "not reproduced" and "not checkable".

    Examples
    --------
    >>> tables = pml.papers.reproduce("el-damcese")
    >>> checks = tables["El-Damcese and Marei (2014): formulas"].set_index("quantity")
    >>> print(*checks.loc["median", ["published", "verdict"]])
    0.0463196 not reproduced
    """
    if paper is not None and str(paper).lower() not in PAPERS:
        raise ValueError(f"there is no paper {paper!r}; the names are {', '.join(PAPERS)}")
    if out is not None:
        # A bad path should fail now, not after a long run.
        Path(out).mkdir(parents=True, exist_ok=True)
    everything: Tables = {}
    for name in PAPERS if paper is None else [paper.lower()]:
        module = _MODULES[name]
        found = module.tables(Run(full, np.random.default_rng(seed), n_jobs))
        tables = {f"{module.CITATION}: {title}": table for title, table in found.items()}
        if out is not None:
            _write(name, tables, Path(out))
        everything |= tables
    return everything

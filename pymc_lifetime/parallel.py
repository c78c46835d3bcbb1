"""Run many small tasks through joblib, with a progress bar where someone is watching."""

import contextlib
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any

import joblib
import numpy as np
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Seed = int | np.random.Generator | None

# Enough batches to keep many workers busy and the bar moving, few enough that sending them costs little.
_BATCHES = 200
_SMALLEST_BATCH = 10


def spawn_seeds(seed: Seed, count: int) -> list[np.random.SeedSequence]:
    """One stream for each task, so that results do not depend on how tasks are shared out."""
    return np.random.SeedSequence(np.random.default_rng(seed).integers(2**63, size=2).tolist()).spawn(count)


def _batch(function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    return [function(task) for task in tasks]


def run_all(function: Callable[[Any], Any], tasks: Sequence[Any], n_jobs: int | None, description: str) -> list[Any]:
    """`function` of each task, in order."""
    size = max(math.ceil(len(tasks) / _BATCHES), min(_SMALLEST_BATCH, len(tasks) // 8), 1)
    jobs = (joblib.delayed(_batch)(function, tasks[i : i + size]) for i in range(0, len(tasks), size))
    console = Console(stderr=True)
    watched = console.is_jupyter or (sys.stderr is not None and sys.stderr.isatty())
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        transient=True,
        disable=not watched,
    )
    results: list[Any] = []
    # Closing the generator stops the workers, also after Ctrl-C.
    with (
        contextlib.closing(joblib.Parallel(n_jobs, return_as="generator")(jobs)) as batches,
        contextlib.ExitStack() as stack,
    ):
        if watched:
            stack.enter_context(bar)
        task = bar.add_task(description, total=len(tasks))
        for batch in batches:
            results += batch
            bar.advance(task, len(batch))
    return results

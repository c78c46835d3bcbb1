"""The rows of the data, sorted into weighted sums of one kind of term each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pymc_lifetime._utils.blocks import chosen_in_blocks
from pymc_lifetime.data.lifetime_data import is_all
from pymc_lifetime.laws import likelihood
from pymc_lifetime.model import ties
from pymc_lifetime.model.description import Model

# So many rows of each sum show where the peaks are. Fewer than this are also always worth sorting.
_SUBSAMPLE = 600
# An unsorted subsample has at least this share of the rows. Its peak is then near enough to save a pass over them all.
_LEAST_SHARE = 1 / 50
# A regression's has at least so many rows for each coefficient.
_ROWS_BY_COEFFICIENT = 30
# In a sorted subsample, this share of the rows at each end is followed more closely, by a tenth as many more rows.
_TAIL_SHARE = 1 / 20


class Sum(NamedTuple):
    """``weight * term`` over rows. `table` has a row for each of the term's arguments, then the weights."""

    term: likelihood.Term
    table: np.ndarray
    # Under a linear predictor, the data's row behind each column of `table`.
    rows: np.ndarray | None = None

    @property
    def arguments(self) -> np.ndarray:
        return self.table[:-1]

    @property
    def weight(self) -> np.ndarray:
        return self.table[-1]

    def take(self, which: slice | np.ndarray) -> "Sum":
        rows = None if self.rows is None else self.rows[which]
        return Sum(self.term, np.ascontiguousarray(self.table[:, which]), rows)


def _as_given(piece: likelihood.Piece, weight: np.ndarray | None) -> np.ndarray:
    """A sum's table, with the rows in their order. No `weight` means 1 for each."""
    table = np.empty((len(piece.columns) + 1, piece.size))
    for block, positions, places in chosen_in_blocks(piece.mask):
        for i, column in enumerate(piece.columns):
            np.log(column[block].take(positions), out=table[i, places])
        table[-1, places] = piece.sign if weight is None else piece.sign * weight[block].take(positions)
    return table


def _merges(piece: likelihood.Piece, model: Model) -> bool:
    """Whether to sort the rows, and merge those that tie. A small regression seldom has any."""
    if model.has_paths:
        return False
    return ties.shows_ties(piece, model.predictors) if piece.size > _SUBSAMPLE else not model.predictors.members


def _sum_of(piece: likelihood.Piece, model: Model, weight: np.ndarray | None) -> Sum:
    has_rows = model.has_paths or bool(model.predictors.members)
    if not _merges(piece, model):
        return Sum(piece.term, _as_given(piece, weight), piece.mask.nonzero()[0] if has_rows else None)
    totals: np.ndarray | float
    if has_rows:
        rows, times = piece.chosen()
        ages, totals, kept = ties.merged_rows(times, model.data.weight[rows], rows, model.predictors)
    else:
        (ages, totals), kept = ties.merged(piece, weight), None
    table = np.empty((len(ages) + 1, len(ages[0])))
    for i, column in enumerate(ages):
        np.log(column, table[i])
    table[-1] = piece.sign * totals
    return Sum(piece.term, table, kept)


def likelihood_sums(model: Model) -> list[Sum]:
    """The log-likelihood, with tied rows merged."""
    data = model.data
    weight = None if is_all(data.weight, 1) else data.weight
    sums = [_sum_of(piece, model, weight) for piece in likelihood.pieces(data, model.law.causes)]
    return sums if weight is None else [part.take(part.weight != 0) for part in sums]


def subsample(part: Sum, in_order: bool, size: int = _SUBSAMPLE) -> Sum:
    """Runs of neighbours as their middle row. `in_order`, the runs are shortest at the ends, where rows matter most."""
    n = len(part.weight)
    if n <= 2 * size:
        return part
    edges = np.linspace(0, n, size if in_order else max(size, int(n * _LEAST_SHARE))).astype(int)
    if in_order and part.rows is None:
        part, ends = part.take(np.argsort(part.arguments[0])), np.geomspace(1, n * _TAIL_SHARE, size // 10)
        edges = np.union1d(edges, np.append(ends, n - ends).astype(int))
    middles = part.take((edges[:-1] + edges[1:] - 1) // 2)
    middles.weight[:] = np.add.reduceat(part.weight, edges[:-1])
    return middles


def _leverage(columns: np.ndarray) -> np.ndarray:
    """Of each row among those of a block, about 1 on average."""
    squares = columns**2
    sizes = squares.mean(axis=1) * len(squares)
    return np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0) @ squares


def by_leverage(part: Sum, columns: Sequence[np.ndarray], is_small: bool) -> Sum:
    """A regression's subsample, from its orthonormal `columns` by block, coefficient and row.

    Even spacing would miss a rare level, whose coefficient could then run anywhere. So a row's chance grows with its
    leverage, and its weight is divided by that chance (Ma, Mahoney and Yu 2015).
    """
    n = len(part.weight)
    if not n or n <= 2 * (size := max(_SUBSAMPLE, _ROWS_BY_COEFFICIENT * len(columns[0]))):
        return part
    chance = np.concatenate([1 + _leverage(block) for block in columns])
    chance *= abs(part.weight)
    chance *= (size if is_small else max(size, n * _LEAST_SHARE)) / chance.sum()
    passed = np.minimum(chance, 1, out=chance).cumsum()
    kept = part.take(chosen := np.searchsorted(passed, np.arange(0.5, passed[-1])))
    kept.weight[:] /= chance[chosen]
    return kept

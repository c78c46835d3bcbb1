"""Merge rows that are alike, where that saves more time than it takes."""

import functools
import math
import operator
from collections.abc import Sequence

import numpy as np

from pymc_lifetime.laws.likelihood import Piece
from pymc_lifetime.model.predictors import Predictors


def _keys(times: Sequence[np.ndarray], rows: np.ndarray, predictors: Predictors) -> np.ndarray:
    """Equal rows have equal keys, so sorting makes them neighbours. Unequal rows almost never do."""
    keys = sum(times[1:], times[0]) + (0 if predictors.groups is None else predictors.groups.codes[rows])
    if not predictors.coefficients:
        return keys
    # Unlike BLAS, this adds up each row in the same order.
    return keys + np.einsum("ij,j", predictors.matrix[rows], 2 + np.sin(np.arange(1, 1 + len(predictors.coefficients))))


def shows_ties(piece: Piece, predictors: Predictors) -> bool:
    """Sorting costs more than the rest of a simple fit. If merging would pay, a sample this large shows ties."""
    # It takes a run, for sorted data, and a stride, for the rest.
    mask, run = piece.mask, 2 * math.isqrt(piece.size)
    first, stride = int(mask.argmax()), piece.size // run
    last = first + run * len(mask) // piece.size
    rows = np.concatenate([mask[first:last].nonzero()[0] + first, mask[last::stride].nonzero()[0] * stride + last])
    keys = np.sort(_keys([column[rows] for column in piece.columns], rows, predictors))
    return bool((keys[1:] == keys[:-1]).any())


def merged(piece: Piece, weight: np.ndarray | None) -> tuple[list[np.ndarray], np.ndarray | float]:
    """The piece's distinct times in order, and their weights. No `weight` means 1 for each."""
    times, n = [column[piece.mask] for column in piece.columns], piece.size
    if weight is None and len(times) == 1:
        times[0].sort()
    else:
        order = np.lexsort(times[::-1]) if len(times) > 1 else times[0].argsort()
        times, weight = [column[order] for column in times], None if weight is None else weight[piece.mask][order]
    is_new = functools.reduce(operator.or_, [column[1:] != column[:-1] for column in times])
    if np.count_nonzero(is_new) == n - 1:
        return times, 1.0 if weight is None else weight
    [firsts] = np.concatenate([[True], is_new]).nonzero()
    return [column[firsts] for column in times], np.add.reduceat(np.ones(n) if weight is None else weight, firsts)


def merged_rows(
    times: Sequence[np.ndarray], weight: np.ndarray, rows: np.ndarray, predictors: Predictors
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """The same for rows with linear predictors, which must be equal too. Also a row that stands for each set."""
    groups = [] if predictors.groups is None else [predictors.groups.codes[rows]]
    order = np.argsort(_keys(times, rows, predictors), kind="stable")
    table = np.column_stack([*times, *groups, predictors.matrix[rows]])[order]
    firsts = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1)))
    # In their first order again, since a subsample takes neighbours to be unrelated.
    totals, kept = np.add.reduceat(weight[order], firsts), order[firsts]
    totals, kept = totals[np.argsort(kept)], np.sort(kept)
    return [column[kept] for column in times], totals, rows[kept]

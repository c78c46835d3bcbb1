"""The log-likelihood of a row, for any law and any kind of row.

A row contributes the probability of its window, or its density, over the probability of its truncation
window. `pieces` sorts these into four kinds of term. PyMC's `Observed` and the frequentist objectives both
evaluate those terms with the functions here.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from pymc_lifetime.compiler.kernel import elementwise
from pymc_lifetime.data.by_cause import cause_codes
from pymc_lifetime.data.lifetime_data import LifetimeData, is_all, window
from pymc_lifetime.laws import incidence
from pymc_lifetime.laws.law import Law
from pymc_lifetime.special.elementary import Tensor
from pymc_lifetime.special.log_cumhaz import log_cdf

# Takes a law, one or two log times, then the parameters.
Term = Callable[..., Tensor]


def failed_at(law: Law, x: Tensor, *params: Tensor) -> Tensor:
    return law.at_any_time(x, *params).log_pdf


def survived(law: Law, x: Tensor, *params: Tensor) -> Tensor:
    return law.at_any_time(x, *params).log_sf


def log_hazard_at(law: Law, x: Tensor, *params: Tensor) -> Tensor:
    """`failed_at` less `survived`."""
    return law.at_any_time(x, *params).log_hazard


def failed_by(law: Law, x: Tensor, *params: Tensor) -> Tensor:
    return log_cdf(law.at_any_time(x, *params).log_cumhaz)


def failed_between(law: Law, start: Tensor, end: Tensor, *params: Tensor) -> Tensor:
    return law.log_window(start, end, *params)


@dataclass(frozen=True)
class OfCause:
    """One of those terms, for a failure of a known cause."""

    term: Term
    cause: int

    def __call__(self, law: Law, x: Tensor, *rest: Tensor) -> Tensor:
        if self.term is failed_at:
            return incidence.log_density(law, self.cause, x, *rest)
        start, end, *params = (
            (pt.constant(-math.inf, dtype="float64"), x, *rest) if self.term is failed_by else (x, *rest)
        )
        return incidence.log_probability(law, self.cause, pt.exp(start), pt.exp(end), *params)


class Piece(NamedTuple):
    """`sign` times `term` belongs to the log-likelihood of the `size` rows in `mask`, at their times in `columns`."""

    term: Term
    sign: int
    mask: np.ndarray
    size: int
    columns: tuple[np.ndarray, ...]

    def chosen(self) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
        """The positions of its rows, and their times."""
        [rows] = self.mask.nonzero()
        return rows, tuple([column.take(rows) for column in self.columns])


def windows(lower: np.ndarray, upper: np.ndarray, sign: int = 1) -> Iterator[Piece]:
    """The pieces for failures in ``(lower, upper]``. A window from 0 to infinity needs none."""
    exact, is_open = lower == upper, upper == np.inf
    kinds: list[tuple[Term, np.ndarray, tuple[np.ndarray, ...]]] = [
        (failed_at, exact, (lower,)),
        (survived, is_open & (lower > 0), (lower,)),
    ]
    if np.count_nonzero(is_plain := exact | is_open) < len(lower):
        has_start = lower > 0
        kinds += [
            (failed_by, ~is_plain & ~has_start, (upper,)),
            (failed_between, ~is_plain & has_start, (lower, upper)),
        ]
    for term, mask, columns in kinds:
        if size := np.count_nonzero(mask):
            yield Piece(term, sign, mask, int(size), columns)


def first_failure(data: LifetimeData) -> float:
    """The earliest age by which a unit is known to have failed. Infinite if none has."""
    return float(np.min(np.minimum(data.upper, data.cutoff), where=data.weight > 0, initial=np.inf))


def _by_cause(piece: Piece, codes: np.ndarray) -> Iterator[Piece]:
    """The piece cut up by its rows' causes. A survivor, or a failure of unknown cause, keeps the term of all causes."""
    for cause, size in enumerate(np.bincount(codes[piece.mask] + 1).tolist(), start=-1):
        if size:
            term = piece.term if cause < 0 else OfCause(piece.term, cause)
            yield Piece(term, piece.sign, piece.mask & (codes == cause), size, piece.columns)


def pieces(data: LifetimeData, causes: Sequence[str] = ()) -> Iterator[Piece]:
    """The pieces of the log-likelihood of one unit of each row, under a law that has these `causes`."""
    is_truncated = not (is_all(data.entry, 0) and is_all(data.cutoff, np.inf))
    for piece in windows(*window(data)) if is_truncated else windows(data.lower, data.upper):
        yield from _by_cause(piece, cause_codes(data, causes)) if causes else [piece]
    if is_truncated:
        yield from windows(data.entry, data.cutoff, sign=-1)


def unit_loglik(law: Law, data: LifetimeData, params: list[np.ndarray]) -> np.ndarray:
    """The log-likelihood of one unit of each row. The last axis of each parameter runs over rows, or is 1."""
    total = np.zeros(np.broadcast_shapes((len(data),), *(param.shape for param in params)))
    for piece in pieces(data, law.causes):
        rows, times = piece.chosen()
        chosen = [param if param.shape[-1] == 1 else param[..., rows] for param in params]
        total[..., rows] += piece.sign * elementwise(piece.term, law, *map(np.log, times), *chosen)
    return total

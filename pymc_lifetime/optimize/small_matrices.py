"""Linear algebra for the one symmetric matrix of a single search, on which calls take longer than arithmetic.

Most families have two parameters. Their matrices have closed forms, which save a twelfth of such a fit's time.
"""

import math

import numpy as np
from scipy.linalg.lapack import dposv, dsyev


def _rotated(a: float, b: float, d: float) -> tuple[list[float], list[list[float]]]:
    """One Jacobi rotation makes ``[[a, b], [b, d]]`` diagonal (Golub and Van Loan 2013, section 8.5)."""
    half_gap = (d - a) / 2
    tangent = b / (half_gap + math.copysign(math.hypot(half_gap, b), half_gap)) if b else 0.0
    cosine = 1 / math.hypot(1, tangent)
    first, second, sine = a - tangent * b, d + tangent * b, tangent * cosine
    if first <= second:
        return [first, second], [[cosine, sine], [-sine, cosine]]
    return [second, first], [[sine, cosine], [cosine, -sine]]


def eigh(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `numpy.linalg.eigh` for a stack of matrices."""
    if matrices.shape == (1, 2, 2):
        [[[a, _], [b, d]]] = matrices.tolist()
        pair, axes = _rotated(a, b, d)
        return np.array([pair]), np.array([axes])
    if len(matrices) == 1:
        values, vectors, has_failed = dsyev(matrices[0], lower=True)
        if not has_failed:
            return values[None], vectors[None]
    return np.linalg.eigh(matrices)


def solve_if_positive(matrix: list[float], right: list[float]) -> list[float] | None:
    """By Cholesky's method, for a matrix row after row. None unless it is positive definite."""
    if (n := len(right)) == 2:
        (a, b, _, d), (u, v) = matrix, right
        if not (a > 0 and (pivot := d - b / a * b) > 0):
            return None
        y = (v - b / a * u) / pivot
        return [(u - b * y) / a, y]
    _, solution, has_failed = dposv(np.array(matrix).reshape(n, n), right)
    return None if has_failed else solution.tolist()

"""The closed forms and LAPACK's routines, against mpmath and NumPy."""

import mpmath
import numpy as np
import pytest

from pymc_lifetime.optimize.small_matrices import eigh, solve_if_positive


def symmetric(rng, n):
    matrix, scale = rng.normal(size=(n, n)), 10 ** rng.uniform(-6, 0, n)
    return (matrix @ matrix.T - rng.choice([0, 0, 1]) * np.eye(n)) * scale * scale[:, None]


@pytest.mark.parametrize("n", [1, 2, 3])
def test_eigenvalues_rise_and_their_vectors_rebuild_the_matrix(n):
    rng = np.random.default_rng(n)
    plain = [np.zeros((n, n)), np.eye(n), np.ones((n, n)), -np.diag(np.arange(n, dtype=float))]
    for matrix in plain + [symmetric(rng, n) for _ in range(200)]:
        [values], [vectors], size = *eigh(matrix[None]), abs(matrix).max()
        np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix), rtol=0, atol=1e-14 * size)
        np.testing.assert_allclose(vectors * values @ vectors.T, matrix, rtol=0, atol=1e-14 * size)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(n), rtol=0, atol=1e-14)


def test_a_gentle_curvature_beside_a_stiff_one_keeps_its_digits():
    matrix = [[1.0, 3e-11], [3e-11, 1e-20]]
    with mpmath.workdps(60):
        exact = [float(value) for value in mpmath.eigsy(mpmath.matrix(matrix), eigvals_only=True)]
    np.testing.assert_allclose(eigh(np.array([matrix]))[0][0], exact, rtol=1e-14)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_only_a_positive_definite_matrix_is_solved(n):
    rng = np.random.default_rng(n)
    for matrix in [np.zeros((n, n)), *(symmetric(rng, n) for _ in range(200))]:
        right = rng.normal(size=n)
        found = solve_if_positive(matrix.ravel().tolist(), right.tolist())
        if all(np.linalg.det(matrix[:k, :k]) > 0 for k in range(1, n + 1)):
            np.testing.assert_allclose(found, np.linalg.solve(matrix, right), rtol=1e-7)
        else:
            assert found is None

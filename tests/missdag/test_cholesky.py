import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.kernels.cholesky import factorise_row, substitute


@settings(max_examples=50, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), size=st.integers(1, 9))
def test_the_factor_and_the_substitution_are_lapacks(seed, size):
    root = np.random.default_rng(seed).normal(size=(size + 1, size + 4))
    matrix = root @ root.T
    expected, lower = np.linalg.cholesky(matrix), np.tril(matrix)
    pivots = [*(factorise_row(lower, row) for row in range(size)), substitute(lower, size)]
    np.testing.assert_allclose(pivots, np.diag(expected) ** 2)
    np.testing.assert_allclose(np.tril(lower, -1), np.tril(expected, -1), atol=1e-12)
    np.testing.assert_allclose(np.diag(lower)[:size], 1 / np.diag(expected)[:size])


def test_a_singular_matrix_gives_no_nan():
    lower = np.ones((3, 3))
    assert all(factorise_row(lower, row) > 0 for row in range(3)) and np.isfinite(lower).all()

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tjlc.methods.kernel.blas import ADJOINT, PLAIN, gemm
from tjlc.methods.kernel.hermitian import are_distinct, leading_vectors, new_room, singular_values, stored
from tjlc.methods.kernel.rows import orthonormalise

dtypes = st.sampled_from([np.float32, np.complex64])
sides = st.integers(1, 70)
flags = st.sampled_from([PLAIN, ADJOINT])


def random(dtype, *shape, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return (parts[0] + 1j * parts[1] if dtype is np.complex64 else parts[0]).astype(dtype)


def adjoint(a):
    return np.ascontiguousarray(a.conj().T)


@given(dtypes, sides, sides, sides, flags, flags)
@example(np.float32, 5, 600, 17, PLAIN, PLAIN)
@example(np.complex64, 3, 60, 301, PLAIN, PLAIN)
def test_a_product_is_numpys_and_stays_inside_its_result(dtype, rows, inner, columns, first, second):
    a, b = random(dtype, rows, inner), random(dtype, inner, columns, seed=1)
    room = np.full((rows + 2, columns), 7, dtype)
    gemm(adjoint(a) if first else a, first, adjoint(b) if second else b, second, room[1:-1])
    np.testing.assert_allclose(room[1:-1], a @ b, atol=2e-4)
    assert (room[[0, -1]] == 7).all()


@given(dtypes, st.integers(1, 12), st.integers(16, 70))
def test_orthonormal_rows_span_what_they_did_even_under_one_that_dwarfs_them(dtype, rows, columns):
    a = random(dtype, rows, columns)
    a += 1000 * a[0]
    basis = a.copy()
    assert orthonormalise(basis)
    np.testing.assert_allclose(basis @ adjoint(basis), np.eye(rows), atol=1e-5)
    np.testing.assert_allclose(a @ adjoint(basis) @ basis, a, atol=0.02)


def test_a_row_of_zeros_cannot_be_made_orthonormal():
    assert not orthonormalise(np.eye(3, 20, -1, np.float32))


def decomposed(a):
    sigma, room = np.empty(len(a)), new_room(len(a), a.ravel())
    converged = singular_values(a, PLAIN, *room, sigma)
    return stored(*room), converged, sigma


def check_decomposition(a):
    reduced, converged, sigma = decomposed(a)
    expected = np.linalg.svd(a.astype(complex), compute_uv=False)
    assert converged
    np.testing.assert_allclose(sigma**2, expected**2, atol=3e-6 * expected[0] ** 2)
    count = np.count_nonzero(expected > 1e-2 * expected[0])
    assert are_distinct(reduced, count)
    left = leading_vectors(reduced, count).astype(complex)
    np.testing.assert_allclose(left @ adjoint(left), np.eye(count), atol=1e-5)
    image = left @ a
    np.testing.assert_allclose(image @ adjoint(image), np.diag(expected[:count] ** 2), atol=3e-6 * expected[0] ** 2)


@given(dtypes, sides, st.sampled_from([1, 0.9, 0.3]), st.sampled_from([1e-12, 1, 1e12]))
@example(np.complex64, 16, 1, 1)
@example(np.float32, 48, 1, 1)
def test_the_eigenpairs_are_those_of_the_svd(dtype, side, decay, size):
    grades = np.maximum(decay ** np.arange(side), 1e-5)[:, None]
    mixing = np.linalg.qr(random(dtype, side, side, seed=1))[0]
    check_decomposition((size * mixing @ (grades * random(dtype, side, side + 3))).astype(dtype))


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_a_matrix_that_falls_into_parts_or_has_empty_rows_is_decomposed(dtype):
    check_decomposition(np.diag(np.arange(20)).astype(dtype))
    check_decomposition(random(dtype, 40, 50) * (np.random.default_rng(0).random((40, 50)) < 0.02))


def test_equal_eigenvalues_and_overflow_are_reported():
    reduced = decomposed(np.diag(np.float32([3, 2, 2, 1])))[0]
    assert [are_distinct(reduced, count) for count in (1, 2, 4)] == [True, False, False]
    assert not decomposed(np.full((4, 4), 1e25, np.float32))[1]

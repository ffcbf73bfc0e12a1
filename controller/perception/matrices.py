"""Algebra on many 4 by 4 matrices at once, in few calls: at these sizes numpy's cost is per call."""

from itertools import permutations

import numpy as np

from controller.units import Floats, Ints

_ROW, _COLUMN = np.divmod(np.arange(16), 4)
_FIRST, _SECOND = 4 * _ROW[:, None] + _ROW, 4 * _COLUMN[:, None] + _COLUMN
_ONES = np.ones(16)
_MAX_CANCELLATION = np.array(1e8)


def congruence(transposed: Floats) -> Floats:
    """The matrix that turns rows of flattened covariances P into A P A', given A'."""
    entries = transposed.ravel()
    products: Floats = entries[_FIRST] * entries[_SECOND]
    return products


def _cofactor_terms() -> tuple[Ints, Floats]:
    """The distinct products of three entries of a symmetric matrix, and each cofactor as a sum of them."""
    signs: dict[tuple[int, ...], Floats] = {}
    for columns in permutations(range(4)):
        sign = (-1) ** sum(columns[a] > columns[b] for b in range(4) for a in range(b))
        entries = [4 * min(row, column) + max(row, column) for row, column in enumerate(columns)]
        for row, column in enumerate(columns):
            others = tuple(sorted(entries[:row] + entries[row + 1 :]))
            signs.setdefault(others, np.zeros(16))[4 * row + column] += sign
    return np.array(list(signs)).T.copy(), np.array(list(signs.values())).T.copy()


_FACTORS, _SIGNS = _cofactor_terms()


def invert_symmetric(matrices: Floats) -> Floats:
    """One column a flattened covariance. By Cramer's rule, which takes half of `np.linalg.inv`'s time."""
    factors = matrices.take(_FACTORS, 0)
    products = factors[0] * factors[1] * factors[2]
    cofactors: Floats = _SIGNS.dot(products)
    determinant = _ONES[:4].dot(cofactors[:4] * matrices[:4])
    # The determinant's largest term is the whole diagonal. If it nearly cancels, too few digits are left.
    if np.count_nonzero(determinant * _MAX_CANCELLATION <= matrices[0] * products[0]):
        return np.linalg.inv(matrices.T.reshape(-1, 4, 4)).reshape(-1, 16).T.astype(np.float64)
    cofactors /= determinant
    return cofactors


def quadratic_form(matrices: Floats, vectors: Floats) -> Floats:
    """v' M v for each column of flattened matrices and of vectors."""
    form: Floats = _ONES.dot(matrices * vectors.take(_ROW, 0) * vectors.take(_COLUMN, 0))
    return form

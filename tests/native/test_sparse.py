"""The sparse LU of the solver and of algebraic loops, against NumPy and SuperLU."""

import ctypes

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from cosim.native.toolchain import SOLVER_SOURCES, cached_library, require_compiler

HELPERS = """#include <stdlib.h>
#include "sparse.h"
Factors *make(int n, const int *starts, const int *rows) {
    Factors *f = calloc(1, sizeof *f);
    f->shape = sparse_shape(&(Pattern){n, starts, rows}, n);
    return f;
}
int entries(const Factors *f, int n) { return f->lower.starts[n] + f->upper.starts[n]; }
void groups(const Factors *f, int *of_column) {
    const Shape *s = f->shape;
    for (int g = 0; g < s->n_groups; g++)
        for (int at = s->group_starts[g]; at < s->group_starts[g + 1]; at++)
            of_column[s->grouped[at]] = g;
}"""


@pytest.fixture(scope="module")
def lu(tmp_path_factory):
    helpers = tmp_path_factory.mktemp("sparse") / "helpers.c"
    helpers.write_text(HELPERS)
    own = [each for each in SOLVER_SOURCES if each.name.startswith("sparse")]
    library = ctypes.CDLL(str(cached_library(require_compiler(), "sparse", [*own, helpers])))
    library.make.restype = ctypes.c_void_p

    class Factors:
        def __init__(self, pattern):
            self.n = pattern.shape[0]
            self.at = ctypes.c_void_p(
                library.make(self.n, *pointers(pattern.indptr, pattern.indices))
            )

        def solve(self, values, b):
            x, threshold = np.empty(self.n), ctypes.c_double(0.1)
            sign = library.sparse_factor(self.at, *pointers(values, np.ones(self.n)), threshold)
            if sign:
                library.sparse_solve(self.at, *pointers(b.copy(), x))
            return sign, x

        def entries(self):
            return library.entries(self.at, self.n) + self.n

        def groups(self):
            library.groups(self.at, *pointers(found := np.full(self.n, -1, np.int32)))
            return found

    return Factors


def pointers(*arrays):
    return [each.ctypes.data_as(ctypes.c_void_p) for each in arrays]


def as_pattern(matrix):
    matrix = sparse.csc_matrix(matrix, dtype=float)
    matrix.sort_indices()
    return matrix


def test_solutions_and_signs_are_right_whatever_was_factored_before(lu):
    chance = np.random.default_rng(1)
    for n in (1, 2, 5, 13, 30, 80):
        links = chance.random((n, n)) < 2 / n
        links[chance.permutation(n), np.arange(n)] = True  # so the diagonal is mostly empty
        used = lu(matrix := as_pattern(links))
        for _ in range(20):
            changed = chance.random(matrix.nnz) < 0.2
            matrix.data[changed] = chance.normal(size=changed.sum())
            b, dense = chance.normal(size=n), matrix.toarray()
            sign, x = used.solve(matrix.data, b)
            if np.linalg.cond(dense) < 1e9:
                assert sign == np.linalg.slogdet(dense)[0]
                assert abs(dense @ x - b).max() < 1e-11 * abs(x).max()
                assert x.tolist() == lu(matrix).solve(matrix.data, b)[1].tolist()


@pytest.mark.parametrize("bad", [0.0, np.nan, np.inf])
def test_a_matrix_without_an_inverse_is_reported_and_leaves_no_trace(lu, bad):
    matrix = as_pattern(sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], (20, 20)))
    factors, spoilt, b = lu(matrix), matrix.data.copy(), np.arange(20.0)
    spoilt[matrix.indices == 7] = bad
    assert factors.solve(spoilt, b)[0] == 0
    assert matrix @ factors.solve(matrix.data, b)[1] == pytest.approx(b)


def plants():
    line = sparse.diags([-1.0, 2.5, -1.0], [-1, 0, 1], (50, 50))
    grid = sparse.kronsum(line, line)
    star = sparse.lil_matrix(sparse.diags([-1.0, 3.0], [-1, 0], (2500, 2500)))
    star[0, :], star[1:, 0] = -1e-4, -1
    star[0, 0] = 2
    return {"grid": grid, "star": star}


@pytest.mark.parametrize("name", ["grid", "star"])
def test_the_factors_fill_in_about_as_little_as_those_of_superlu(lu, name):
    factors = lu(matrix := as_pattern(plants()[name]))
    assert factors.solve(matrix.data, np.ones(2500))[0] == 1
    peer = splu(matrix, "MMD_AT_PLUS_A")
    assert factors.entries() <= 1.25 * (peer.L.nnz + peer.U.nnz - 2500)


def test_a_grid_takes_few_groups_of_columns_that_share_no_row(lu):
    groups = lu(matrix := as_pattern(plants()["grid"] != 0)).groups()
    assert groups.min() == 0
    assert groups.max() < 8
    assert (matrix @ (groups[:, None] == np.arange(8))).max() == 1

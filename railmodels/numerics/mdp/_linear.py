"""Sparse systems such as (I − γP) v = c, solved to rounding error without filling in.

No one method suits every chain, so three are tried in turn, and the residual judges the first two:

1. A wearing asset moves one way, except through a few hub states such as "new". With the hubs last, the matrix is
   block triangular and its LU factors stay sparse.
2. A chain that mixes quickly has dense factors in any order, but BiCGSTAB converges on it in a few steps.
3. What remains, such as a walk on a grid, goes to a general sparse LU.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import bicgstab, splu

_MOST_HUBS = 50
_FILL_PER_ENTRY = 150
_KRYLOV_STEPS = 400
_RESIDUAL = 1e-14  # relative to the terms of each equation, so that a huge penalty costs no other state its digits

_Solver = Callable[[np.ndarray], np.ndarray]


def solve_sparse(matrix: sparse.csr_array, right: np.ndarray) -> np.ndarray:
    """Solve matrix @ x = right. Raises LinAlgError if the matrix is singular to working precision."""
    if not right.any():
        return np.zeros(len(right))
    size, floor = abs(matrix), np.abs(right[right != 0]).min()
    for prepare in (_hubs_last, _krylov, _general):
        try:
            with np.errstate(all="ignore"):
                solver = prepare(matrix)
                solution, residual = np.zeros(len(right)), right
                for _ in range(4):
                    solution = solution + solver(residual)
                    residual = right - matrix @ solution
                    terms = size @ np.abs(solution) + np.abs(right) + floor
                    if (np.abs(residual) / terms <= _RESIDUAL).all():
                        return solution
        except RuntimeError:  # how SuperLU reports a zero pivot, and the other two that they do not suit
            continue
        if prepare is _general and np.isfinite(solution).all():
            return solution
    raise np.linalg.LinAlgError("singular matrix")


def _hubs_last(matrix: sparse.csr_array) -> _Solver:
    count = matrix.shape[0]
    arrivals = np.bincount(matrix.indices, minlength=count)
    busiest = np.argsort(-arrivals, kind="stable")[:_MOST_HUBS]
    hub = np.zeros(count, dtype=bool)
    hub[busiest] = arrivals[busiest] > 2 * np.sqrt(count)
    graph = matrix.copy()
    graph.data[hub[graph.indices]] = 0
    graph.eliminate_zeros()
    block = connected_components(graph, connection="strong")[1]
    rows, columns = graph.nonzero()
    # SciPy numbers the blocks so that no edge leads to a higher one. Each entry then fills at most its block's rows.
    if (block[rows] < block[columns]).any() or np.bincount(block)[block[rows]].sum() > _FILL_PER_ENTRY * matrix.nnz:
        raise RuntimeError("the factors may fill in")
    order = np.lexsort((-block, hub))
    back = np.argsort(order)
    factors = splu(matrix[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
    return lambda right: factors.solve(right[order])[back]


def _krylov(matrix: sparse.csr_array) -> _Solver:
    def solver(right: np.ndarray) -> np.ndarray:
        scale = np.abs(right).max()
        solution, status = bicgstab(matrix, right / scale, rtol=1e-9, maxiter=_KRYLOV_STEPS)
        if status > 0:
            raise RuntimeError("the chain mixes slowly")
        return solution * scale

    return solver


def _general(matrix: sparse.csr_array) -> _Solver:
    return splu(matrix.tocsc()).solve

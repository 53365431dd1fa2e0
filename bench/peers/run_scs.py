"""Time SCS on nuclear-norm completion: run_scs.py KNOWN.npy TRUTH.npy ERROR.

Prints, as JSON, one trial for the primal program and one for its dual. Each has
the loosest tolerance that reaches ERROR, and only SCS's own solve time.
"""

import json
import sys
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scs
from scipy import sparse

Program = tuple[Any, Callable[[], Any]]


def primal(known: Any) -> Program:
    """Minimise (tr W1 + tr W2)/2 where [W1 X; X' W2] is positive semidefinite."""
    m, n = known.shape
    i, j = np.nonzero(np.isfinite(known))
    block = cp.Variable((m + n, m + n), PSD=True)
    problem = cp.Problem(
        cp.Minimize(cp.trace(block) / 2), [block[i, m + j] == known[i, j]]
    )
    return problem, lambda: np.asarray(block.value)[:m, m:]


def dual(known: Any) -> Program:
    """Maximise <Y, known> where Y is zero at the gaps and has spectral norm at most 1."""
    m, n = known.shape
    at = np.flatnonzero(np.isfinite(known))
    free = cp.Variable(len(at))
    place = sparse.eye_array(m * n, format="csc")[:, at]
    y = cp.reshape(place @ free, (m, n), order="C")
    bound = cp.bmat([[np.eye(m), y], [y.T, np.eye(n)]]) >> 0
    problem = cp.Problem(cp.Maximize(known.ravel()[at] @ free), [bound])
    return problem, lambda: -2 * np.asarray(bound.dual_value)[:m, m:]


def trial(
    form: Callable[[Any], Program], known: Any, truth: Any, target: float
) -> dict[str, Any]:
    """Tighten the tolerance until the error is at most target, from a cold start each time."""
    problem, solution = form(known)
    for eps in (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11):
        problem.solve(
            solver=cp.SCS, eps_abs=eps, eps_rel=eps, max_iters=5000, warm_start=False
        )
        error = float(np.linalg.norm(solution() - truth) / np.linalg.norm(truth))
        if error <= target:
            break
    stats = problem.solver_stats
    settings = f"SCS {scs.__version__}, {form.__name__}, eps {eps:g}, {stats.num_iters} iterations"
    return {"settings": settings, "seconds": stats.solve_time, "error": error}


def main() -> None:
    known, truth = np.load(sys.argv[1]), np.load(sys.argv[2])
    print(
        json.dumps(
            [trial(form, known, truth, float(sys.argv[3])) for form in (primal, dual)]
        )
    )


if __name__ == "__main__":
    main()

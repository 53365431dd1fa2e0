"""Minimise by expected improvement on scikit-learn's Gaussian process.

run_goal.py '{"order": 2, "budget": 40, "seed": 0}' prints a point of the unit cube
as a line of JSON, and reads its value. It fits again after every run, which takes
the fewest runs and the most rounds.
"""

import json
import sys
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.stats import norm, qmc
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

Floats: TypeAlias = NDArray[np.float64]


def ask(point: Floats) -> float:
    print(json.dumps(point.tolist()), flush=True)
    return float(sys.stdin.readline())


def propose(process: Any, x: Floats, y: Floats, rng: np.random.Generator) -> Floats:
    """Polishes the best of many candidates, of which some lie near the best run."""
    order, step = x.shape[1], 1e-5

    def gain(points: Floats) -> Floats:
        mean, std = process.predict(points, return_std=True)
        z = (y.min() - mean) / np.maximum(std, 1e-300)
        return np.asarray(std * (z * norm.cdf(z) + norm.pdf(np.clip(z, -40, 40))))

    widths = 10 ** rng.uniform(-3, -1, (500, 1))
    near = np.clip(x[y.argmin()] + widths * rng.standard_normal((500, order)), 0, 1)
    candidates = np.vstack([rng.random((2000, order)), near])
    gains = gain(candidates)
    unit = max(gains.max(), 1e-100)

    def loss(point: Floats) -> tuple[float, Floats]:
        around = -gain(np.vstack([point, point + step * np.eye(order)])) / unit
        return float(around[0]), (around[1:] - around[0]) / step

    polished = [
        minimize(loss, start, jac=True, bounds=[(0, 1)] * order, tol=1e-5)
        for start in candidates[np.argsort(-gains)[:3]]
    ]
    return np.asarray(min(polished, key=lambda result: result.fun).x)


def main() -> None:
    problem = json.loads(sys.argv[1])
    order, budget, seed = problem["order"], problem["budget"], problem["seed"]
    warnings.simplefilter("ignore", ConvergenceWarning)
    rng = np.random.default_rng(seed)
    x = qmc.LatinHypercube(order, seed=seed).random(min(2 * order + 2, budget))
    y = np.array([ask(point) for point in x])
    kernel = ConstantKernel(1, (1e-2, 1e4)) * Matern([0.3] * order, (1e-2, 1e2), 2.5)
    while len(y) < budget:
        process = GaussianProcessRegressor(
            kernel,
            alpha=1e-8,
            normalize_y=True,
            n_restarts_optimizer=1,
            random_state=len(y),
        ).fit(x, y)
        point = propose(process, x, y, rng)
        x, y = np.vstack([x, point]), np.append(y, ask(point))


if __name__ == "__main__":
    main()

"""Make a surrogate with an ordinary tool: run_surrogate.py process|chaos|train.

It talks in lines of JSON. It reads the problem, prints the cells that it wants
and reads their values, and at last prints a trial for each setting tried.
"""

import itertools
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.stats import qmc

Cells: TypeAlias = NDArray[np.int64]
Values: TypeAlias = NDArray[np.float64]
Predict = Callable[[Cells], Values]
# A setting's name, and what makes its surrogate.
Settings = Iterator[tuple[str, Callable[[], Predict]]]

# The most numbers in a least-squares system: 400 MB.
MOST_NUMBERS = 5e7


class Problem:
    """A function on a grid, and the cells on which a surrogate is judged."""

    def __init__(self) -> None:
        given = json.loads(sys.stdin.readline())
        self.shape: list[int] = given["shape"]
        self.budget: int = given["budget"]
        self.checks: Cells = np.reshape(given["cells"], (-1, len(self.shape)))
        self.truth: Values = np.array(given["values"])

    def ask(self, cells: Cells) -> Values:
        print(json.dumps({"cells": np.ravel(cells).tolist()}), flush=True)
        return np.array(json.loads(sys.stdin.readline()), dtype=float)

    def design(self) -> tuple[Cells, Values]:
        """Spend the budget on a Latin hypercube."""
        points = qmc.LatinHypercube(len(self.shape), seed=1).random(self.budget)
        cells = np.unique((points * self.shape).astype(np.int64), axis=0)
        return cells, self.ask(cells)

    def place(self, cells: Cells) -> Values:
        """Map cells to the cube from -1 to 1."""
        return np.asarray(2 * cells / (np.array(self.shape) - 1) - 1, dtype=float)

    def error(self, predict: Predict) -> float:
        pieces = [predict(piece) for piece in np.array_split(self.checks, 20)]
        miss = np.concatenate(pieces) - self.truth
        return float(np.linalg.norm(miss) / np.linalg.norm(self.truth))


def process(problem: Problem) -> Settings:
    """Gaussian processes with a length scale for each parameter, by the likelihood."""
    import sklearn
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    cells, values = problem.design()

    def fit(shape: Any, jitter: float) -> Predict:
        kernel = kernels.ConstantKernel(1, (1e-3, 1e8)) * shape
        model = GaussianProcessRegressor(kernel, alpha=jitter, normalize_y=True)
        model.fit(problem.place(cells), values)
        return lambda at: np.asarray(model.predict(problem.place(at)))

    scales = np.full(len(problem.shape), 2.0), (1e-2, 1e4)
    for name, shape, jitter in [
        ("Gaussian", kernels.RBF(*scales), 1e-10),
        ("Gaussian", kernels.RBF(*scales), 1e-6),
        ("Matérn 5/2", kernels.Matern(*scales, nu=2.5), 1e-10),
    ]:
        setting = f"scikit-learn {sklearn.__version__}, {name}, jitter {jitter:g}"
        yield setting, partial(fit, shape, jitter)


def chaos(problem: Problem) -> Settings:
    """Least squares on Legendre polynomials, at each total degree that the cells settle."""
    cells, values = problem.design()
    order = len(problem.shape)

    def fit(degree: int) -> Predict:
        # A term is a choice of degree factors among the parameters and 1.
        choices = itertools.combinations_with_replacement(range(order + 1), degree)
        powers = np.array([np.bincount(c, minlength=order + 1) for c in choices])

        def terms(at: Cells) -> Values:
            product = np.ones((len(at), len(powers)))
            for k, x in enumerate(problem.place(at).T):
                product *= np.polynomial.legendre.legvander(x, degree)[:, powers[:, k]]
            return product

        weights = scipy.linalg.lstsq(terms(cells), values, lapack_driver="gelsy")[0]
        return lambda at: np.asarray(terms(at) @ weights)

    for degree in range(1, min(problem.shape)):
        if math.comb(order + degree, order) > min(
            len(cells), MOST_NUMBERS / len(cells)
        ):
            return
        yield f"degree {degree}", partial(fit, degree)


def train(problem: Problem) -> Settings:
    """Tensor-train cross from several ranks, fixed or growing. A repeated cell is free."""
    import teneva

    def fit(rank: int, growth: int) -> Predict:
        cores = teneva.cross(
            problem.ask,
            teneva.rand(problem.shape, rank, seed=1),
            m=problem.budget,
            dr_min=growth,
            dr_max=growth,
            info={},
            cache={},
        )
        return lambda at: np.asarray(teneva.get_many(cores, at))

    for rank, growth in itertools.product([1, 2, 3, 4, 5, 6, 8, 10, 12, 16], [0, 1, 2]):
        # A first sweep must be within reach.
        if rank == 1 or rank * rank * sum(problem.shape[1:-1]) <= problem.budget:
            setting = f"teneva {teneva.__version__}, rank {rank} + {growth} a pass"
            yield setting, partial(fit, rank, growth)


def main() -> None:
    method = {"process": process, "chaos": chaos, "train": train}[sys.argv[1]]
    problem, trials = Problem(), []
    for settings, fit in method(problem):
        started = time.perf_counter()
        try:
            predict = fit()
        except np.linalg.LinAlgError:
            continue  # These settings do not suit the function.
        seconds, error = time.perf_counter() - started, problem.error(predict)
        if math.isfinite(error):
            trials.append({"settings": settings, "seconds": seconds, "error": error})
    # A model of zeros is always to be had.
    trials.append({"settings": "no model", "seconds": 0, "error": 1})
    print(json.dumps({"trials": trials}))


if __name__ == "__main__":
    main()

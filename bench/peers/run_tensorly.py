"""Time TensorLy's masked parafac: run_tensorly.py KNOWN.npy TRUTH.npy RANK ITERATIONS.

Prints one trial at TensorLy's defaults and one tuned, as JSON.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import tensorly as tl
from tensorly.decomposition import _cp, parafac


def trial(name: str, gap: float, **settings: Any) -> dict[str, Any]:
    """Fit with the gaps starting at gap, and measure the error on all cells."""
    known, truth = np.load(sys.argv[1]), np.load(sys.argv[2])
    mask = np.isfinite(known).astype(float)
    filled = np.nan_to_num(known, nan=gap)
    started = time.perf_counter()
    model = parafac(
        filled,
        int(sys.argv[3]),
        n_iter_max=int(sys.argv[4]),
        mask=mask,
        random_state=1,
        **settings,
    )
    seconds = time.perf_counter() - started
    error = np.linalg.norm(tl.cp_to_tensor(model) - truth) / np.linalg.norm(truth)
    return {
        "settings": f"TensorLy {tl.__version__}, {name}",
        "seconds": seconds,
        "error": float(error),
    }


def one_product(tensor: Any, model: Any, mode: int) -> Any:
    """Compute the MTTKRP as one matrix product; TensorLy 0.8 makes a pass for each component."""
    weights, factors = model
    return tl.unfold(tensor, mode) @ tl.tenalg.khatri_rao(
        factors, weights=weights, skip_matrix=mode
    )


def main() -> None:
    trials = [trial("defaults", 0.0)]
    _cp.unfolding_dot_khatri_rao = one_product
    mean = float(np.nanmean(np.load(sys.argv[1])))
    trials.append(trial("tuned", mean, init="random", linesearch=True))
    print(json.dumps(trials))


if __name__ == "__main__":
    main()

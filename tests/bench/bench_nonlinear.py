"""NIST's nonlinear sets from both starts, solve only, beside SciPy's least_squares."""

import json
import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, os.path.join(os.path.dirname(__file__), "..", "nonlinear"))

import harness
import nist
import numpy as np
from scipy.optimize import least_squares

# Loose enough to be quick, and tight enough for most of the 7 digits that corrfit is held to.
TOLERANCES = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}


def peer(problems, method):
    """The time and the sum of squares from each start."""
    results = []
    for problem in problems:
        errors = nist.error_function(problem)
        for start in problem["starts"]:
            seconds, fit = harness.best_time(
                lambda: least_squares(errors, start, method=method, x_scale="jac", max_nfev=20000, **TOLERANCES)
            )
            results.append((seconds, 2 * fit.cost))
    return np.array(results)


def main(folder):
    problems = nist.read_all(folder)
    with open(harness.scratch("sets.json"), "w") as file:
        json.dump(problems, file)
    lines = harness.run([os.path.join(harness.BUILD, "bench", "nonlinear_time"), file.name], 1).output
    ours = np.array([line.split() for line in lines.splitlines()], float)
    certified = np.repeat([problem["sse"] for problem in problems], 2)
    if not np.allclose(ours[:, 1], certified, rtol=1e-8, atol=1e-20):
        sys.exit("corrfit misses a certified sum of squares")

    harness.heading("Nonlinear least squares")
    for method in ("trf", "lm"):
        theirs = peer(problems, method)
        solved = np.isclose(theirs[:, 1], certified, rtol=1e-6, atol=1e-20)
        work = f"NIST, the {solved.sum()} of {len(solved)} starts that the peer solves too"
        harness.race(work, ours[solved, 0].sum(), f"SciPy {method}", theirs[solved, 0].sum(), 5)


if __name__ == "__main__":
    np.seterr(all="ignore")
    path = harness.reference("nist/nonlinear")
    if path:
        main(path)

"""Solves the problems of the tests of `fit` in their plain textbook form, with SciPy.

    peer.py reconcile FILE     errors in x, z, u and v, for one equation and for two
    peer.py monotone FILE      a rising quintic, with its slope imposed on a dense grid
"""

import json
import sys

import numpy as np
from scipy.optimize import linprog, minimize


def reconcile(data, equations):
    """Every true input is an unknown, beside the three coefficients."""
    rows = len(data)

    def corrections(unknowns):
        a, b, c = unknowns[:3]
        shift_x, shift_z = unknowns[3 : 3 + 2 * rows].reshape(2, rows)
        x, z = data["x"] + 0.05 * shift_x, data["z"] + 0.03 * shift_z
        outputs = [(a * x**b * z + c - data["u"]) / 0.1, (a * np.exp(-c * x) + b * z - data["v"]) / 0.02]
        return np.concatenate([shift_x, shift_z] + outputs[:equations])

    def least_limits(start, limits, cap):
        """Minimises the mean of one limit on all corrections, or of one on each."""
        size = len(start)

        def room(unknowns):
            values = corrections(unknowns)
            return np.concatenate([unknowns[size:] - values, unknowns[size:] + values])

        slope = np.r_[np.zeros(size), np.ones(len(limits))]
        found = minimize(lambda unknowns: slope @ unknowns, np.r_[start, limits], jac=lambda _: slope,
                         method="SLSQP", constraints={"type": "ineq", "fun": room},
                         bounds=[(None, None)] * size + [(0, cap)] * len(limits),
                         options={"ftol": 1e-11, "maxiter": 100})
        return found.x[:size], found.fun / len(limits)

    squares = minimize(lambda unknowns: np.sum(corrections(unknowns) ** 2),
                       np.r_[2, 0.7, 0.4, np.zeros(2 * rows)], method="SLSQP", options={"ftol": 1e-13, "maxiter": 500})
    sizes = np.abs(corrections(squares.x))
    best, minimax = least_limits(squares.x, [sizes.max()], None)
    return {
        "l2": squares.fun,
        "minimax": minimax,
        "l1": least_limits(squares.x, sizes, None)[1],
        "two-step": least_limits(best, np.abs(corrections(best)), 1.05 * minimax)[1],
    }


def monotone(data):
    x = (data["x"] - data["x"].mean()) / np.ptp(data["x"])
    grid = np.linspace(x.min(), x.max(), 4001)
    terms = np.vander(x, 6, increasing=True)
    slopes = np.c_[np.zeros(len(grid)), np.vander(grid, 5, increasing=True) * np.arange(1, 6)]
    ones = np.ones((len(x), 1))
    matrix = np.block([[terms, -ones], [-terms, -ones], [-slopes, np.zeros((len(grid), 1))]])
    limits = np.r_[data["y"], -data["y"], np.zeros(len(grid))]
    return {"minimax": linprog(np.eye(7)[6], matrix, limits, bounds=(None, None)).fun}


if __name__ == "__main__":
    table = np.genfromtxt(sys.argv[2], delimiter=",", names=True)
    print(json.dumps(monotone(table) if sys.argv[1] == "monotone" else [reconcile(table, 1), reconcile(table, 2)]))

"""Reads NIST's nonlinear regression files. Run on a folder, it prints every set as JSON, with the
minimax error that SciPy's SLSQP reaches from the certified least-squares solution."""


import glob
import json
import os
import re
import sys

import numpy as np


def read(path):
    with open(path) as file:
        text = file.read()
    left, right = re.search(r"^ +(y|log\[y\]) *=(.*?)\+ +e\s*$", text, re.M | re.S).groups()
    error = " ".join(f"{right} - {left}".split()).translate(str.maketrans("[]", "()"))
    error = error.replace("arctan", "atan").replace("x1", "x").replace("x2", "z")
    table = np.array([row.split() for row in re.findall(r"^ +b\d+ *=(.*)$", text, re.M)], float)
    rows = text[text.rindex("Data:") :].strip().splitlines()[1:]
    return {
        "name": os.path.basename(path)[:-4],
        "error": error,
        "starts": table[:, :2].T.tolist(),
        "certified": table[:, 2].tolist(),
        "stderr": table[:, 3].tolist(),
        "sse": float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1]),
        "columns": np.array([row.split() for row in rows], float).T.tolist(),
    }


def read_all(folder):
    return [read(path) for path in sorted(glob.glob(os.path.join(folder, "*.dat")))]


def error_function(problem):
    names = {"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "atan": np.arctan}
    names.update(zip("yxz", map(np.array, problem["columns"])), pi=np.pi)
    unpack = ", ".join(f"b{j + 1}" for j in range(len(problem["certified"])))
    function = eval(f"lambda {unpack}: {problem['error']}", names)
    return lambda b: function(*b)


def peer_minimax(problem):
    """Minimises t subject to |error| <= t, in coordinates that make the Jacobian orthogonal."""
    from scipy.optimize import minimize

    errors, centre = error_function(problem), np.array(problem["certified"])
    size = np.abs(errors(centre)).max()

    def jacobian(b):
        return np.array([errors(b + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(b))]).T / size

    basis = np.linalg.inv(np.linalg.qr(jacobian(centre), mode="r"))
    signs, ones = np.array([[1], [-1]]), np.ones((2 * len(errors(centre)), 1))
    limits = {
        "type": "ineq",
        "fun": lambda u: (u[-1] + signs * errors(centre + basis @ u[:-1]) / size).ravel(),
        "jac": lambda u: np.hstack([np.kron(signs, jacobian(centre + basis @ u[:-1]) @ basis), ones]),
    }
    last = np.eye(len(centre) + 1)[-1]
    found = minimize(lambda u: u[-1], last, jac=lambda u: last, constraints=limits, method="SLSQP",
                     options={"ftol": 1e-14, "maxiter": 500})
    return np.abs(errors(centre + basis @ found.x[:-1])).max()


if __name__ == "__main__":
    problems = read_all(sys.argv[1])
    for problem in problems:
        problem["minimax"] = peer_minimax(problem)
    print(json.dumps(problems))

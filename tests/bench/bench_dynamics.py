"""Identifying Volterra models, beside the textbook method: Laguerre filters and least squares."""

import itertools
import os
import subprocess

import numpy as np
from scipy.signal import lfilter

import harness

WARMUP = 50
EXCHANGER = os.path.join(harness.BUILD, "simulators", "exchanger")


def laguerre_terms(inputs, centres, pole, size):
    """Every product of up to three Laguerre signals."""
    signals = []
    for values, centre in zip(inputs, centres):
        signal = lfilter([np.sqrt(1 - pole**2)], [1, -pole], values - centre)
        for _ in range(size):
            signals.append(signal)
            signal = lfilter([-pole, 1], [1, -pole], signal)
    columns = [np.ones_like(signals[0])]
    for degree in (1, 2, 3):
        for factors in itertools.combinations_with_replacement(signals, degree):
            columns.append(np.prod(factors, axis=0))
    return np.column_stack(columns)


def fit_laguerre(inputs, output, poles, sizes):
    """Chooses the pole and the size on the last quarter of the record, and returns a predictor."""
    centres = [values.mean() for values in inputs]
    split = len(output) * 3 // 4

    def held_out(choice):
        terms = laguerre_terms(inputs, centres, *choice)
        fitted = np.linalg.lstsq(terms[:split], output[:split], rcond=None)[0]
        return np.mean((terms[split:] @ fitted - output[split:]) ** 2)

    choice = min(itertools.product(poles, sizes), key=held_out)
    terms = laguerre_terms(inputs, centres, *choice)
    coefficients = np.linalg.lstsq(terms, output, rcond=None)[0]
    return lambda new: laguerre_terms(new, centres, *choice) @ coefficients


def compare(work, fitted, scored, names, peer_choices, limit):
    """`fitted` and `scored` are the input columns followed by the output."""
    paths = [harness.scratch(name) for name in ("fitted.csv", "scored.csv", "model.json")]
    for path, columns in zip(paths, (fitted, scored)):
        np.savetxt(path, np.column_stack(columns), "%.9g", ",", header=",".join(names), comments="")
    options = ["--input", ",".join(names[:-1]), "--output", names[-1], "--degree", 3]
    repeats = 3 if limit < 10 else 1
    ours = harness.run([harness.CORRFIT, "volterra", paths[0], *options, "-o", paths[2]], repeats)
    audit = harness.run([harness.CORRFIT, "audit", *paths[1:], "--warmup", WARMUP, "--json"], 1)
    rmse = audit.json["models"][0]["statistics"]["rmse"]
    seconds, predict = harness.best_time(
        lambda: fit_laguerre(fitted[:-1], fitted[-1], *peer_choices), repeats
    )
    peer_rmse = np.sqrt(np.mean((predict(scored[:-1]) - scored[-1])[WARMUP:] ** 2))
    harness.row(
        work,
        f"{harness.duration(ours.seconds)}, {ours.megabytes:.0f} MB",
        f"NumPy Laguerre: {harness.duration(seconds)}",
        f"rmse on new data {rmse:.3g}, against {peer_rmse:.3g}",
        f"{limit} s, 500 MB",
        ours.seconds < limit and ours.megabytes < 500,
    )


def simulated(*options):
    text = subprocess.run([EXCHANGER, "wandering", *options], capture_output=True, check=True).stdout
    return list(np.loadtxt(text.splitlines(), delimiter=",", skiprows=1).T[1:])


harness.heading("Volterra models of degree 3")
tanks = harness.reference("dynamics/cascaded-tanks.csv")
if tanks:
    u_fit, u_new, y_fit, y_new = np.genfromtxt(tanks, delimiter=",", skip_header=1).T[:4]
    choices = (np.arange(0.80, 0.99, 0.02), (2, 3, 4, 5))
    compare("cascaded tanks, 1,024 samples", [u_fit, y_fit], [u_new, y_new], ["u", "y"], choices, 2)
compare(
    "simulated exchanger, 2 inputs, 100,000 samples",
    simulated("--rows", "100000", "--noise", "0.5%"),
    simulated("--rows", "5000", "--seed", "2"),
    ["D", "Q", "i"],
    ((0.6, 0.7, 0.8), (4,)),
    60,
)

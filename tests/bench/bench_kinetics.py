"""The seven-run, two-step PMMA fit, beside a SciPy multistart on the same model and samples."""

import glob
import os
import time

import numpy as np
from scipy.optimize import least_squares

import harness

GAS_CONSTANT = 8.31446261815324
LOW, HIGH, PIVOT = 320.0, 770.0, 630.0  # K
STARTS = 10

# For each step: ln k at the pivot, E/(R PIVOT), n. Then the total weight and the first one's share.
LOWER = np.array([-40, 2, 0.1, -40, 2, 0.1, 0, 0])
UPPER = np.array([40, 150, 8, 40, 150, 8, 1, 1])


def read_run(path):
    seconds, kelvin, mass = np.loadtxt(path, delimiter=",", skiprows=2).T
    kept = (kelvin >= LOW) & (kelvin <= HIGH)
    return np.diff(seconds[kept]), PIVOT / kelvin[kept] - 1, mass[kept] / mass[kept][0]


def conversion(intervals, coldness, log_rate, activation, order):
    rate = np.exp(log_rate - activation * coldness)
    theta = np.concatenate(([0], np.cumsum(intervals * (rate[1:] + rate[:-1]) / 2)))
    return 1 - np.maximum(1 + (order - 1) * theta, 0) ** (1 / (1 - order))


def errors(constants, runs):
    total, share = constants[6:]
    return np.concatenate([
        (1 - total * share * conversion(intervals, coldness, *constants[0:3])
         - total * (1 - share) * conversion(intervals, coldness, *constants[3:6]) - mass)
        / np.sqrt(len(mass) * len(runs))
        for intervals, coldness, mass in runs])


def multistart(paths):
    """The rmse from each seeded start, with the time at which it was reached."""
    began = time.perf_counter()
    runs = [read_run(path) for path in paths]
    random = np.random.default_rng(1)
    outcomes = []
    for _ in range(STARTS):
        start = random.uniform([-9, 10, 0.5, -9, 10, 0.5, 0.9, 0.05], [0, 60, 3, 0, 60, 3, 1, 0.95])
        fit = least_squares(errors, start, bounds=(LOWER, UPPER), args=(runs,), ftol=1e-6)
        outcomes.append((np.sqrt(2 * fit.cost), time.perf_counter() - began))
    return outcomes


def race_pmma(folder):
    paths = sorted(glob.glob(os.path.join(folder, "*.csv")))
    ours = harness.run([harness.CORRFIT, "kinetics", *paths, "--range", f"{LOW}:{HIGH}",
                        "--steps", 2, "--json"], repeats=7)
    rmse = ours.json["statistics"]["rmse"]
    outcomes = multistart(paths)
    harness.agree("PMMA rmse", rmse, min(error for error, _ in outcomes), 1e-3)
    hits = [seconds for error, seconds in outcomes if error <= 1.001 * rmse]
    harness.race(f"PMMA, 7 runs, two steps, rmse {rmse:.5f}: the whole command", ours.seconds,
                 f"SciPy, {STARTS} starts, of which {len(hits)} reach that error", outcomes[-1][1], 10)
    harness.race("the same", ours.seconds, "SciPy, stopped at the first start that does", hits[0])


def time_automatic(title, paths, span):
    ours = harness.run([harness.CORRFIT, "kinetics", *paths, "--range", span, "--json"], repeats=1)
    result = ours.json
    harness.row(f"{title}, --steps auto", harness.duration(ours.seconds),
                outcome=f"{len(result['steps'])} steps, rmse {result['statistics']['rmse']:.5f}")


def main():
    pmma, wood = harness.reference("tga/pmma"), harness.reference("tga/wood")
    if not pmma or not wood:
        return
    harness.heading("Kinetics")
    race_pmma(pmma)
    time_automatic("PMMA, 7 runs", sorted(glob.glob(os.path.join(pmma, "*.csv"))), "320:770")
    time_automatic("wood, 5 runs", sorted(glob.glob(os.path.join(wood, "*K_R1.csv"))), "420:800")


main()

"""An audit of a million rows beside pandas and SciPy, and the size of its report."""

import os

import harness
import numpy as np
import pandas as pd
from scipy import stats

ROWS = 1_000_000
MODEL = "Nu = 0.023*Re^0.8*Pr^0.4"
PEER_RESAMPLES = 200


def write_data(path):
    random = np.random.default_rng(1)
    reynolds = np.exp(random.uniform(np.log(1e4), np.log(1e6), ROWS))
    prandtl = random.uniform(0.7, 10, ROWS)
    nusselt = 0.023 * reynolds**0.8 * prandtl**0.4 * np.exp(0.1 * random.standard_normal(ROWS))
    table = np.column_stack([reynolds, prandtl, nusselt])
    np.savetxt(path, table, fmt="%.6g", delimiter=",", header="Re,Pr,Nu", comments="")


def peer(path):
    """Part of an audit: one statistic with its interval, quantiles, trends and duplicates."""
    data = pd.read_csv(path)
    error = (0.023 * data.Re**0.8 * data.Pr**0.4 / data.Nu - 1).to_numpy()
    stats.bootstrap((abs(error),), np.mean, n_resamples=PEER_RESAMPLES, batch=10, method="percentile")
    np.quantile(error, [0.01, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99])
    for name in ("Re", "Pr"):
        stats.spearmanr(data[name], error)
    data.duplicated().sum()
    return abs(error).mean()


def main():
    path, page = harness.scratch("million.csv"), harness.scratch("million.html")
    write_data(path)
    audit = [harness.CORRFIT, "audit", path, MODEL, "--json"]
    ours = harness.run(audit)
    seconds, mape = harness.best_time(lambda: peer(path), 1)
    harness.agree("mean relative error", ours.json["models"][0]["statistics"]["mape"], mape, 1e-9)
    harness.heading("Audit")
    work = f"a million rows, reading included ({ours.megabytes:.0f} MB)"
    harness.race(work, ours.seconds, f"pandas and SciPy, {PEER_RESAMPLES} resamples of one figure", seconds)
    report = harness.run(audit + ["--report", page], 1)
    megabytes = os.path.getsize(page) / 1e6
    harness.row("the same with --report", harness.duration(report.seconds), "",
                f"a page of {megabytes:.2f} MB", "under 3 MB", megabytes < 3)


if __name__ == "__main__":
    main()

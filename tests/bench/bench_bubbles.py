"""A million marks to sites and nucleations, and diameters to means with intervals."""

import io
import os
import subprocess

import numpy as np
import pandas as pd
from scipy import stats
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import cKDTree

import harness

SCALE, FPS, SITE_SIZE = 0.005, 20480, 0.07


def bubbles(path, repeats=2):
    command = [harness.CORRFIT, "bubbles", path, "--scale", SCALE, "--fps", FPS]
    return harness.run(command, repeats)


def simulate(side):
    path = harness.scratch(f"marks-{side}.csv")
    with open(path, "w") as marks:
        simulator = os.path.join(harness.BUILD, "simulators", "boiling-video")
        subprocess.run([simulator, "marks", str(side)], stdout=marks, check=True)
    with open(path) as marks:
        return path, sum(1 for _ in marks) - 1


def scipy_sites(path):
    """Single linkage on a k-d tree, which finds the same sites where they are well apart."""
    marks = pd.read_csv(path)
    centres = SCALE / 2 * np.column_stack([marks.x1 + marks.x2, marks.y1 + marks.y2])
    pairs = cKDTree(centres).query_pairs(SITE_SIZE, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs), bool), pairs.T), shape=(len(centres),) * 2)
    return csgraph.connected_components(links, directed=False)[0]


def simulated_video():
    for side, target in ((24, None), (76, 5)):
        path, count = simulate(side)
        ours = bubbles(path)
        sites = pd.read_csv(io.StringIO(ours.output)).site.nunique()
        harness.agree("planted sites", sites, 6 * side**2, 1e-3)
        seconds, peer_sites = harness.best_time(lambda: scipy_sites(path), 1)
        harness.agree("sites", sites, peer_sites, 1e-3)
        harness.row(f"{count:,} marks at {sites:,} sites",
                    f"{harness.duration(ours.seconds)}, {ours.megabytes:.0f} MB",
                    f"pandas and SciPy, sites only: {harness.duration(seconds)}",
                    f"{1e6 * ours.seconds / count:.2g} us a mark",
                    f"{target} s" if target else "", ours.seconds <= target if target else None)


def hard_layouts(random, count=1_000_000):
    for layout, side in (("all at one site", 0.03), ("spread evenly, with no sites to find", 10)):
        path = harness.scratch("layout.csv")
        x, y = random.uniform(0, side / SCALE, (2, count)).round(2)
        pd.DataFrame({"x": x, "y": y, "d": 20, "frame": np.arange(count)}).to_csv(path, index=False)
        ours = bubbles(path, 1)
        harness.row(f"{count:,} marks, {layout}",
                    f"{harness.duration(ours.seconds)}, {ours.megabytes:.0f} MB",
                    target="5 s", met=ours.seconds <= 5)


def volume_means(random, groups=300, size=300):
    path = harness.scratch("diameters.csv")
    diameters = random.lognormal(0, 0.3, groups * size).round(4)
    pd.DataFrame({"run": np.repeat(np.arange(groups), size), "d": diameters}).to_csv(path, index=False)
    ours = harness.run([harness.CORRFIT, "average", path, "--by", "run", "--mean", "volume"])

    def volume(d, axis=-1):
        return (d * d * d * d).sum(axis) / (d * d * d).sum(axis)

    def with_scipy():
        return [stats.bootstrap((group.d.values,), volume, n_resamples=1000, random_state=1)
                .confidence_interval for _, group in pd.read_csv(path).groupby("run")]

    seconds, intervals = harness.best_time(with_scipy, 1)
    table = pd.read_csv(io.StringIO(ours.output))
    harness.agree("mean width of the intervals", (table.d_volume_high - table.d_volume_low).mean(),
                  np.mean([high - low for low, high in intervals]), 0.1)
    harness.race(f"volume means of {groups} groups of {size}, with bootstrap intervals",
                 ours.seconds, "pandas and SciPy", seconds)


harness.heading("Bubbles and averages")
simulated_video()
hard_layouts(np.random.default_rng(1))
volume_means(np.random.default_rng(2))

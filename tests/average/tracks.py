"""Averages the tracks of a pandas HDF5 store with NumPy alone, and prints the results as JSON."""
import json
import sys

import h5py
import numpy as np

with h5py.File(sys.argv[1]) as store:
    frame = store["tracks"]
    columns = {
        name.decode(): frame[f"block{block}_values"][:, index]
        for block in range(frame.attrs["nblocks"])
        for index, name in enumerate(frame[f"block{block}_items"][:])}


def means(d):
    return {"n": len(d), "arithmetic": d.mean(), "median": np.median(d), "std": d.std(ddof=1),
            "area": (d**3).sum() / (d**2).sum(), "volume": (d**4).sum() / (d**3).sum(),
            "d20": np.sqrt((d**2).mean()), "d30": np.cbrt((d**3).mean()), "max": d.max()}


diameter = columns["diameter"]
window = np.floor(columns["time"] / 0.5)
largest = np.array([diameter[columns["bubble"] == track].max() for track in np.unique(columns["bubble"])])
print(json.dumps({
    "all": means(diameter),
    "windows": [means(diameter[window == number]) for number in np.unique(window)],
    "maxima": means(1000 * largest)}))

"""What benchmarks share: timing a command or a function, and printing a table of results."""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time

BUILD = os.path.abspath(os.environ.get("BUILD", "build"))
CORRFIT = os.path.join(BUILD, "corrfit")
REFERENCE = os.environ.get("CORRFIT_REFERENCE_DATA", "../shared/data/reference")

_folder = tempfile.mkdtemp(prefix="corrfit-bench-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)


def scratch(name):
    """A path in a folder that is removed at exit."""
    return os.path.join(_folder, name)


def reference(name):
    """A path in the reference data, or None (and a line that says so) when it is absent."""
    path = os.path.join(REFERENCE, name)
    if os.path.exists(path):
        return path
    print(f"skipped: {name} is not in the reference data")
    return None


class Run:
    """The best wall time in seconds, the peak memory in MB, and the output of a command."""

    def __init__(self, seconds, megabytes, output):
        self.seconds, self.megabytes, self.output = seconds, megabytes, output

    @property
    def json(self):
        return json.loads(self.output)


def run(command, repeats=3):
    """Runs a command, given as a list, and stops the benchmark if it fails."""
    best = float("inf")
    # GNU time measures the memory, because a child of this process would inherit its peak.
    timed = ["/usr/bin/time", "-f", "%M", "-o", scratch("peak")] + [str(word) for word in command]
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(timed, capture_output=True, text=True)
        best = min(best, time.perf_counter() - start)
        if done.returncode != 0:
            sys.exit(f"{' '.join(timed[5:])} failed:\n{done.stderr}")
    with open(scratch("peak")) as peak:
        return Run(best, int(peak.read()) * 1024 / 1e6, done.stdout)


def best_time(function, repeats=3):
    """The best wall time of a call in seconds, and what it returned."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        best = min(best, time.perf_counter() - start)
    return best, value


def agree(what, ours, theirs, tolerance):
    """Stops the benchmark unless two results agree within a relative tolerance."""
    if not abs(ours - theirs) <= tolerance * max(abs(ours), abs(theirs)):
        sys.exit(f"{what}: corrfit gives {ours!r} and the peer {theirs!r}")


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def heading(title):
    """Starts a Markdown table of results."""
    print(f"\n### {title}\n\n| work | corrfit | peer | outcome | target |\n|---|---|---|---|---|")


def row(work, ours, peer="", outcome="", target="", met=None):
    """One line of that table. A missed target is marked, and does not fail the benchmark."""
    mark = "" if met is None else ": met" if met else ": MISSED"
    print(f"| {work} | {ours} | {peer} | {outcome} | {target}{mark} |", flush=True)


def race(work, seconds, peer, peer_seconds, times_faster=None):
    """A line that compares two times, with the speed-up that is the target."""
    ratio = peer_seconds / seconds
    outcome = f"{ratio:.3g} times faster" if ratio >= 1 else f"{1 / ratio:.3g} times slower"
    target = "" if times_faster is None else f"{times_faster:.3g} times as fast"
    met = None if times_faster is None else ratio >= times_faster
    row(work, duration(seconds), f"{peer}: {duration(peer_seconds)}", outcome, target, met)

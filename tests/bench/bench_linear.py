"""Exact L1, minimax and two-step fits beside quantreg's pfn, HiGHS and LAPACK, on simulated data
with heavy-tailed noise and on the critical heat flux data. Every pair of objectives must agree.

Words on the command line choose sections: solve, hard, highs, polynomial, command, start, large.
PATIENCE in the environment is the number of seconds after which a peer is stopped.
"""

import itertools
import os
import subprocess
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in corrfit itself; no peer gains from more

import numpy
import pandas
from scipy import sparse
from scipy.optimize import linprog

import harness
from harness import CORRFIT, agree, duration, race, row, scratch

MILLION = 1_000_000
SLACK = 0.05
PATIENCE = int(os.environ.get("PATIENCE", 30))
FORMULA = "y = b0 + " + " + ".join(f"b{j}*x{j}" for j in range(1, 10))

# Prints the best time to read, the best time to solve, and the mean error.
PFN = """
suppressMessages({library(quantreg); library(data.table)})
words <- commandArgs(TRUE); rows <- as.integer(words[2]); terms <- as.integer(words[3])
setDTthreads(0); set.seed(1); reading <- solving <- Inf
for (again in seq_len(as.integer(words[4]))) {
    start <- Sys.time()
    if (endsWith(words[1], ".csv")) {
        table <- fread(words[1]); y <- table$y; x <- cbind(1, as.matrix(table[, !"y"]))
    } else {
        file <- file(words[1], "rb"); x <- matrix(readBin(file, "double", rows * terms), rows)
        y <- readBin(file, "double", rows); close(file)
    }
    read <- Sys.time()
    fit <- suppressWarnings(rq.fit.pfn(x, y, 0.5))
    solving <- min(solving, as.double(Sys.time() - read, units = "secs"))
    reading <- min(reading, as.double(read - start, units = "secs"))
}
cat(reading, solving, format(mean(abs(y - x %*% fit$coefficients)), digits = 17))
"""


class Problem:
    """A matrix and a target, written once as doubles and, when asked for, once as CSV."""

    def __init__(self, matrix, target):
        self.matrix, self.target = matrix, target
        self.rows, self.terms = matrix.shape
        self.doubles = scratch("problem.bin")
        with open(self.doubles, "wb") as file:
            for column in itertools.chain(matrix.T, [target]):
                numpy.ascontiguousarray(column).tofile(file)

    def csv(self):
        table = pandas.DataFrame(self.matrix[:, 1:], columns=[f"x{j}" for j in range(1, self.terms)])
        table["y"] = self.target
        table.to_csv(scratch("problem.csv"), index=False)
        return scratch("problem.csv")

    def solve(self, norm, repeats=3):
        program = os.path.join(harness.BUILD, "bench", "solve_linear")
        fit = harness.run([program, self.doubles, self.rows, self.terms, norm, repeats], 1).json
        if fit["gap"] > 1e-9:
            sys.exit(f"{norm}: the duality gap is {fit['gap']}")
        return fit

    def pfn(self, path=None, repeats=2, patience=PATIENCE):
        """Seconds to read, seconds to solve and the mean error; None when pfn gives no answer."""
        words = [path or self.doubles, self.rows, self.terms, repeats]
        with open(scratch("pfn.R"), "w") as script:
            script.write(PFN)
        try:
            done = subprocess.run(["Rscript", script.name, *map(str, words)], text=True,
                                  capture_output=True, timeout=patience)
        except subprocess.TimeoutExpired:
            return None
        return [float(word) for word in done.stdout.split()] if done.returncode == 0 else None


def simulated(rows, kind="plain"):
    """Ten terms and Student's t noise with 3 degrees of freedom, rounded as a logger would."""
    random = numpy.random.default_rng(1)
    matrix = random.standard_normal((10, rows)).T
    matrix[:, 0] = 1
    noise = random.standard_t(3, rows)
    if kind == "noise that grows with an input":
        noise *= numpy.exp(1.5 * matrix[:, 1])
    elif kind == "heavy ties":
        matrix, noise = numpy.round(2 * matrix), numpy.round(noise)
    elif kind == "far-out inputs":
        matrix[:, 1:4] = random.standard_cauchy((rows, 3))
    elif kind == "an indicator set in only 20 rows":
        matrix[:, 9] = numpy.arange(rows) % (rows // 20) == 7
    matrix.round(8, out=matrix)
    target = (matrix @ numpy.arange(1.0, 11.0) + noise).round(8)
    order = numpy.argsort(target) if kind == "sorted rows" else slice(None)
    return Problem(matrix[order], target[order])


def monomials(inputs, degree):
    powers = itertools.product(range(degree + 1), repeat=inputs.shape[1])
    kept = sorted((power for power in powers if sum(power) <= degree), key=sum)
    return numpy.column_stack([numpy.prod(inputs**power, axis=1) for power in kept])


def critical_heat_flux():
    """A cubic in five inputs for the logarithm of the flux: 24,579 rows by 56 terms."""
    path = harness.reference("chf/public_data.csv")
    if not path:
        return None
    table = pandas.read_csv(path)
    inputs = numpy.column_stack([numpy.log(table.iloc[:, 2:6]), table["Outlet Quality"]])
    low, high = inputs.min(axis=0), inputs.max(axis=0)
    return Problem(monomials(2 * (inputs - low) / (high - low) - 1, 3), numpy.log(table["CHF"].values))


def highs(cost, method, **program):
    start = time.perf_counter()
    options = {"time_limit": PATIENCE, "presolve": False}  # presolve only costs time on dense rows
    found = linprog(cost, method=method, options=options, **program)
    if found.status == 1:
        raise TimeoutError(f"HiGHS did not finish in {PATIENCE} s")
    if found.status != 0:
        sys.exit(f"HiGHS: {found.message}")
    return time.perf_counter() - start, found.fun


def highs_minimax(problem):
    """The textbook program under the dual simplex method, which beats the other pairings."""
    matrix, target, level = problem.matrix, problem.target, -numpy.ones((problem.rows, 1))
    return highs(numpy.r_[numpy.zeros(problem.terms), 1], "highs-ds", bounds=(None, None),
                 A_ub=numpy.block([[matrix, level], [-matrix, level]]), b_ub=numpy.r_[target, -target])


def highs_l1(problem, cap=None):
    """The dual: a boxed multiplier for each row, and with a cap an open one for each side."""
    matrix, target, rows = problem.matrix.T, problem.target, problem.rows
    cost, blocks, bounds = [target], [matrix], [(-1, 1)] * rows
    if cap is not None:
        cost, blocks = cost + [cap + target, cap - target], blocks + [matrix, -matrix]
        bounds += [(0, None)] * (2 * rows)
    seconds, value = highs(numpy.concatenate(cost), "highs-ipm",
                           A_eq=sparse.csc_matrix(numpy.hstack(blocks)),
                           b_eq=numpy.zeros(problem.terms), bounds=bounds)
    return seconds, -value / rows


def race_pfn(work, problem, target=None, repeats=2):
    ours, theirs = problem.solve("l1"), problem.pfn(repeats=repeats)
    if theirs is None:
        row(work, duration(ours["seconds"]), f"pfn: no answer in {PATIENCE} s")
    elif theirs[2] > ours["mean"] * (1 + 1e-7):
        row(work, duration(ours["seconds"]), f"pfn: {duration(theirs[1])}",
            f"pfn's mean error is higher by {theirs[2] / ours['mean'] - 1:.1e}")
    else:
        agree(work, ours["mean"], theirs[2], 1e-7)
        race(work, ours["seconds"], "pfn", theirs[1], target)


def fit_command(path, norm, repeats=3):
    return harness.run([CORRFIT, "fit", path, "--model", FORMULA, "--norm", norm, "--json"]
                       + (["--slack", SLACK] if norm == "two-step" else []), repeats)


def solve_section():
    harness.heading("Linear fits, solve only")
    problem = simulated(MILLION)
    race_pfn("L1, 1,000,000 x 10", problem, 3)
    lapack = problem.solve("lapack")
    agree("least squares", problem.solve("l2")["sse"], lapack["sse"], 1e-10)
    for norm in ["l2", "minimax", "l1", "two-step"]:
        race(f"{norm}, 1,000,000 x 10", problem.solve(norm)["seconds"], "one dgels", lapack["seconds"])
    problem = simulated(300)
    for norm in ["minimax", "l1"]:
        ours = problem.solve(norm, 200)
        seconds, value = min((highs_l1 if norm == "l1" else highs_minimax)(problem) for _ in range(3))
        agree(norm, ours["mean" if norm == "l1" else "max"], value, 1e-7)
        race(f"{norm}, 300 x 10", ours["seconds"], "HiGHS", seconds)


def hard_section():
    harness.heading("Hard cases for L1, 1,000,000 x 10, solve only")
    for kind in ["sorted rows", "noise that grows with an input", "heavy ties", "far-out inputs",
                 "an indicator set in only 20 rows"]:
        race_pfn(kind, simulated(MILLION, kind), repeats=1)
    problem = critical_heat_flux()
    if problem:
        race_pfn("critical heat flux, 24,579 x 56", problem)


def highs_section():
    harness.heading("Minimax, 100,000 x 10")
    problem = simulated(100_000)
    seconds, value = highs_minimax(problem)
    ours, whole = problem.solve("minimax", 10), fit_command(problem.csv(), "minimax", 5)
    agree("minimax", ours["max"], value, 1e-7)
    agree("minimax from CSV", whole.json["statistics"]["max_abs"], value, 1e-7)
    race("solve only", ours["seconds"], "HiGHS", seconds, 50)
    race("from CSV to result", whole.seconds, "HiGHS, solve only", seconds, 15)


def polynomial_section():
    harness.heading("Two-step with 120 polynomial terms, solve only")
    random = numpy.random.default_rng(2)
    inputs = random.uniform(-1, 1, (20_000, 3))
    smooth = numpy.exp(inputs[:, 0] * inputs[:, 1]) + numpy.sin(3 * inputs[:, 2])
    matrix, target = monomials(inputs, 7), smooth + 0.01 * random.standard_t(3, len(inputs))
    # HiGHS seldom finishes the whole in time, so the objectives are also compared on a part.
    for rows in [2_000, 20_000]:
        problem, work = Problem(matrix[:rows], target[:rows]), f"{rows:,} rows"
        ours = problem.solve("two-step", 2)
        start = time.perf_counter()
        try:
            first, largest = highs_minimax(problem)
            agree("largest error", ours["max"], (1 + SLACK) * largest, 1e-6)
            second, mean = highs_l1(problem, (1 + SLACK) * largest)
        except TimeoutError:
            waited = time.perf_counter() - start
            row(work, duration(ours["seconds"]), f"HiGHS: stopped after {duration(waited)}",
                f"over {waited / ours['seconds']:.3g} times faster", "5 times as fast",
                waited >= 5 * ours["seconds"])
            continue
        agree("mean error", ours["mean"], mean, 1e-6)
        race(work, ours["seconds"], "HiGHS", first + second, 5)


def command_section():
    harness.heading("From CSV to result, 1,000,000 x 10")
    problem = simulated(MILLION)
    path = problem.csv()
    reading, solving, mean = problem.pfn(path, patience=None)
    l1, two_step = fit_command(path, "l1"), fit_command(path, "two-step")
    agree("L1 from CSV", l1.json["statistics"]["mae"], mean, 1e-7)
    agree("two-step from CSV", two_step.json["statistics"]["mae"], problem.solve("two-step", 1)["mean"], 1e-9)
    race("L1", l1.seconds, "fread and pfn", reading + solving, 2)
    race("two-step", two_step.seconds, "fread and pfn, L1 alone", reading + solving, 1)


def start_section():
    harness.heading("The demo fit, whole process")
    with open(scratch("empty.c"), "w") as source:
        source.write("int main(void) { return 0; }\n")
    linked = subprocess.run(["readelf", "-d", CORRFIT], capture_output=True, text=True).stdout
    libraries = ["-l:" + line.split("[")[1].rstrip("]") for line in linked.splitlines() if "NEEDED" in line]
    subprocess.run(["cc", source.name, "-Wl,--no-as-needed", *libraries, "-o", scratch("empty")], check=True)
    empty = harness.run([scratch("empty")], 20).seconds
    ours = harness.run([CORRFIT, "fit", "datasets/transient-boiling.csv", "--error", "log", "--model",
                        "d = A*(T_w-102.3)^b*dT_sub^c*q^e"], 20).seconds
    row("328 rows", duration(ours), f"an empty program: {duration(empty)}",
        f"{ours / empty:.3g} times as long", "at most 3 times", ours <= 3 * empty)


def large_section():
    harness.heading("Ten million rows from CSV, beside one million")
    million, larger = simulated(MILLION).csv(), scratch("larger.csv")
    with open(million, "rb") as source, open(larger, "wb") as out:
        out.write(source.readline())
        lines = source.read()
        # Ten copies whose outputs differ by a last digit. Writing fresh rows would take minutes.
        for copy in range(10):
            out.write(lines.replace(b"\n", b"%d\n" % copy))
    table_megabytes = 10 * MILLION * 10 * 8 / 1e6
    for norm in ["l1", "two-step"]:
        small, large = fit_command(million, norm), fit_command(larger, norm, 2)
        agree(norm, large.json["statistics"]["mae"], small.json["statistics"]["mae"], 1e-5)
        ratio, memory = large.seconds / small.seconds, large.megabytes / table_megabytes
        row(f"{norm}, time", duration(large.seconds), f"1,000,000 rows: {duration(small.seconds)}",
            f"{ratio:.3g} times as long", "at most 12 times", ratio <= 12)
        row(f"{norm}, peak memory", f"{large.megabytes:.0f} MB", f"the table: {table_megabytes:.0f} MB",
            f"{memory:.3g} times as much", "at most 2.5 times", memory <= 2.5)


SECTIONS = {"solve": solve_section, "hard": hard_section, "highs": highs_section,
            "polynomial": polynomial_section, "command": command_section, "start": start_section,
            "large": large_section}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()

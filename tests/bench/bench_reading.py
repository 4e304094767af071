"""Reading and writing tables: speed beside data.table and pandas, and growth with the rows."""

import os

import numpy
import pandas

import harness

COLUMNS = 11
ROWS = 1_000_000


def write_copies(path, block, copies):
    """The header once, and the rows of `block` so many times."""
    header, rows = block.split("\n", 1)
    with open(path, "w") as file:
        file.write(header + "\n")
        for _ in range(copies):
            file.write(rows)
    return path


def as_text(frame, digits):
    return frame.to_csv(index=False, float_format=f"%.{digits}g")


def in_r(setup, work):
    """The best of three times for `work` inside one R process, and the last number that it gave."""
    script = (f"suppressMessages(library(data.table)); setDTthreads(0); {setup};"
              f"best <- Inf; for (i in 1:3) {{ gc(); start <- Sys.time(); d <- {work};"
              "best <- min(best, as.numeric(Sys.time() - start, units = 'secs')) };"
              "cat(best, if (is.null(d)) 0 else sprintf('%.17g', max(d$y)))")
    seconds, largest = harness.run(["Rscript", "-e", script], repeats=1).output.split()
    return float(seconds), float(largest)


def table(path, *options, repeats=3):
    return harness.run([harness.CORRFIT, "table", path, "--json", *options], repeats)


def race_fread(work, path):
    ours = table(path, repeats=5)
    seconds, largest = in_r("d <- NULL", f"fread('{path}')")
    harness.agree(work, next(c["max"] for c in ours.json["columns"] if c["name"] == "y"), largest, 1e-15)
    harness.race(f"{work}, {os.path.getsize(path) / 1e6:.0f} MB", ours.seconds, "fread", seconds, 1 / 1.5)
    return ours


def growth(work, small, large):
    ratio = large.seconds / small.seconds
    harness.row(f"{work}, 10,000,000 rows", harness.duration(large.seconds), "",
                f"{ratio:.3g} times that of 1,000,000", "at most 12", ratio <= 12)
    share = large.megabytes / (10 * ROWS * COLUMNS * 8 / 1e6)
    harness.row("its peak memory", f"{large.megabytes:.0f} MB", "",
                f"{share:.3g} times the table's doubles", "at most 2.5", share <= 2.5)


def main():
    generator = numpy.random.default_rng(1)
    names = [f"x{i}" for i in range(1, COLUMNS)] + ["y"]
    frame = pandas.DataFrame(generator.standard_normal((ROWS // 10, COLUMNS)), columns=names)
    block = as_text(frame, 8)
    plain = write_copies(harness.scratch("plain.csv"), block, 10)

    harness.heading("Reading 1,000,000 x 11: corrfit's whole process with SHA-256, the peer's call alone")
    small = race_fread("CSV, 8 digits", plain)
    other = harness.scratch("other.csv")
    race_fread("CSV, 17 digits", write_copies(other, as_text(frame, 17), 10))
    labelled = frame.assign(x1=generator.choice(["copper", "steel", "nickel"], len(frame)))
    race_fread("CSV with a column of labels", write_copies(other, as_text(labelled, 8), 10))

    written = table(plain, "-o", other)
    seconds, _ = in_r(f"t <- fread('{plain}')", f"fwrite(t, '{other}')")
    harness.race("writing CSV (corrfit also syncs the disk)", written.seconds - small.seconds, "fwrite", seconds)
    stored = harness.scratch("plain.h5")
    table(plain, "-o", stored, repeats=1)
    small_stored = table(stored)
    harness.row("HDF5", harness.duration(small_stored.seconds))

    growth("CSV", small, table(write_copies(plain, block, 100), repeats=2))
    table(plain, "-o", stored, repeats=1)
    growth("HDF5", small_stored, table(stored, repeats=2))


main()

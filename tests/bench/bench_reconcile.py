"""Errors in all measured quantities on the packed bed: 4 quantities, 6 coefficients, no starts."""

import os

import harness

RECIPE = os.path.join(os.path.dirname(__file__), "..", "..", "fits", "packed-bed.fit")


def model_options():
    """The definitions, the formula and the sigmas of the recipe's fit."""
    with open(RECIPE) as recipe:
        section = recipe.read().split("[emit]")[0]
    pairs = [line.split(" = ", 1) for line in section.splitlines() if line.startswith(("let", "model", "sigma"))]
    return [f"--{key}={value}" for key, value in pairs]


def fit(experiments, gross, *options, repeats=3):
    data = harness.scratch("bed.csv")
    with open(data, "w") as file:
        file.write(harness.run([os.path.join(harness.BUILD, "simulators", "packed-bed"), experiments, gross], 1).output)
    return harness.run([harness.CORRFIT, "fit", data, *model_options(), *options, "--json"], repeats)


def main():
    harness.heading("Errors in all measured quantities, from CSV to result")
    small = fit(430, 0)
    harness.row("two-step, 430 experiments", harness.duration(small.seconds), target="under 1 s", met=small.seconds < 1)

    large = fit(43000, 0, repeats=1)
    harness.agree("the planted coefficient C2", large.json["parameters"]["C2"]["value"], 9.82, 0.05)
    ratio = large.seconds / small.seconds
    harness.row("two-step, 43,000 experiments", harness.duration(large.seconds), outcome=f"{ratio:.3g} times as long",
                target="at most 150 times", met=ratio <= 150)

    cleaned = fit(430, 8, "--reject=3", repeats=1)
    harness.agree("the rows rejected", len(cleaned.json["rejected"]), 8, 0)
    harness.row("430 experiments, finding 8 gross ones", harness.duration(cleaned.seconds))


if __name__ == "__main__":
    main()

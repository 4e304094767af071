"""Generated closures beside the same formulas written plainly by hand."""

import itertools
import json
import os
import subprocess

import harness

DRIVER = os.path.join(os.path.dirname(os.path.abspath(__file__)), "emit", "driver.c.in")
# Two builds of the same instructions differ by this much in time.
NOISE = 0.05


def model_file(name, formula, parameters, definitions=()):
    path = harness.scratch(name + ".json")
    model = {
        "format": 1,
        "kind": "formula",
        "name": "generated",
        "inputs": [{"name": variable, "min": 1.0, "max": 2.0} for variable in "xyz"],
        "output": {"name": "f"},
        "formula": "f = " + formula,
        "definitions": list(definitions),
        "parameters": {key: {"value": value} for key, value in parameters.items()},
    }
    with open(path, "w") as file:
        json.dump(model, file)
    return path


def timings(name, model, by_hand, optimisation="-O2"):
    """Seconds for a million points: generated, its batch form, and by hand. Each is in a file of
    its own, as in a simulator, so nothing is inlined into the timing loop."""
    folder = harness.scratch(name)
    harness.run([harness.CORRFIT, "emit", model, "-o", folder], repeats=1)
    with open(os.path.join(folder, "by_hand.c"), "w") as file:
        file.write(f"#include <math.h>\ndouble by_hand(double x, double y, double z)\n{{ {by_hand} }}\n")
    build = ["cc", optimisation, "-I.", "generated.c", "by_hand.c", "-x", "c", DRIVER, "-lm"]
    subprocess.run(build, cwd=folder, check=True)
    result = harness.run([os.path.join(folder, "a.out")], repeats=1).json
    for form in ("generated", "batch"):
        harness.agree(name, result[form]["sum"], result["by_hand"]["sum"], 1e-12)
    return {form: figures["seconds"] for form, figures in result.items()}


def polynomial():
    """The 35 terms of a quartic in three inputs: a model, and C with pow and with products."""
    powers = [p for p in itertools.product(range(5), repeat=3) if sum(p) <= 4]
    values = {f"c{k}": (-1) ** k / (k + 1.5) + (k == 0) * 9 for k in range(len(powers))}

    def written(coefficient, factor):
        return " + ".join(
            "*".join([coefficient(name)] + [factor(v, n) for v, n in zip("uvw", term) if n > 0])
            for name, term in zip(values, powers)
        )

    def in_c(factor):
        scaled = "double u = (x - 1.5)/0.5, v = (y - 1.5)/0.5, w = (z - 1.5)/0.5;"
        return f"{scaled} return {written(lambda name: repr(values[name]), factor)};"

    definitions = [f"{u} = ({x} - 1.5)/0.5" for u, x in zip("uvw", "xyz")]
    model = model_file("quartic", written(str, lambda v, n: f"{v}^{n}"), values, definitions)
    return model, in_c(lambda v, n: f"pow({v}, {n})"), in_c(lambda v, n: "*".join([v] * n))


def main():
    harness.heading("Generated code, a million calls, cc -O2")
    model = model_file("power", "A*(x + 8)^b*y^c*z^e", {"A": 1.2e-4, "b": 2.49, "c": -0.27, "e": -1.33})
    times = timings("power", model, "return 1.2e-4*pow(x + 8, 2.49)*pow(y, -0.27)*pow(z, -1.33);")
    harness.race("power law in 3 inputs", times["generated"], "by hand", times["by_hand"], 1 - NOISE)

    friction = "if(Re < 2000, 16/Re, 0.079*Re^-0.25)*(1 + 20/X + 1/X^2)"
    model = model_file("friction", friction, {}, ["Re = 1500*x", "X = (y/z)^0.5"])
    by_hand = (
        "double Re = 1500*x, X = pow(y/z, 0.5);"
        "return (Re < 2000 ? 16/Re : 0.079*pow(Re, -0.25))*(1 + 20/X + 1/pow(X, 2));"
    )
    times = timings("friction", model, by_hand)
    harness.race("two-phase friction, two regimes", times["generated"], "by hand", times["by_hand"], 1)

    model, with_pow, with_products = polynomial()
    times = timings("pow", model, with_pow)
    harness.race("35-term polynomial", times["generated"], "pow in each term", times["by_hand"], 3)
    times = timings("products", model, with_products)
    harness.race("35-term polynomial", times["generated"], "products by hand", times["by_hand"], 1)
    times = timings("batch", model, with_products, "-O3")
    harness.race("its batch form, -O3", times["batch"], "a loop of calls", times["generated"])


main()

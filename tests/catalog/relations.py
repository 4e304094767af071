"""The catalogue's relations, written out again with the iapws package for water.

Run with the catalogue's folder, it prints {entry: value} at each entry's check point. It reads only
the check inputs from those files, so it is independent of their formulas and of corrfit.
"""
import csv
import json
import sys
from math import cosh, exp, log, pi, sqrt
from pathlib import Path
from types import SimpleNamespace

from iapws import IAPWS97

GRAVITY = 9.80665


def water(p):
    liquid, vapour = IAPWS97(P=p / 1e6, x=0), IAPWS97(P=p / 1e6, x=1)
    return SimpleNamespace(
        T=liquid.T, rho=liquid.rho, rho_v=vapour.rho, latent=1e3 * (vapour.h - liquid.h),
        cp=1e3 * liquid.cp, k=liquid.k, mu=liquid.mu, mu_v=vapour.mu, sigma=liquid.sigma,
        a=liquid.alfa, nu=liquid.nu)


def jakob(w, superheat):
    return w.rho * w.cp * superheat / (w.rho_v * w.latent)


def fritz(p, theta):
    w = water(p)
    return 0.0208 * theta * sqrt(w.sigma / (GRAVITY * (w.rho - w.rho_v)))


def moscow(p, dT_w):
    w = water(p)
    ja = jakob(w, dT_w)
    return 2.72 * (0.3 * ja + sqrt(0.09 * ja**2 + 12 * ja)) ** (4 / 3) * (w.a**2 / GRAVITY) ** (1 / 3)


def prodanovic(factor, b, c, d, e):
    def diameter(p, dT_w, dT_sub, q, v):
        w = water(p)
        return (w.rho * w.a**2 / w.sigma * factor * jakob(w, dT_w) ** b * (1 + dT_sub / dT_w) ** c
                * (w.rho / w.rho_v) ** d * (q / (w.rho * v * w.latent)) ** e)
    return diameter


def unal(m):
    def diameter(p, dT_w, dT_sub):
        w = water(p)
        growth = (1 - m) * w.k * dT_w / (w.rho_v * w.latent * sqrt(pi * w.a))
        return 1.21 * growth / sqrt(65 * m * dT_sub / (1 - w.rho_v / w.rho))
    return diameter


def thickness(p, f):
    return 0.25 * sqrt(water(p).nu / (3 * f))


def base(p, f, d):
    return 2 * sqrt(d * thickness(p, f) - thickness(p, f) ** 2)


def onset(factor, exponent):
    return lambda p, q: factor * (q / (1082 * (p / 1e5) ** 1.156)) ** (exponent * (p / 1e5) ** 0.0234)


def labuntsov(p, q):
    w = water(p)
    return (0.075 * (1 + 10 * (w.rho_v / (w.rho - w.rho_v)) ** (2 / 3))
            * (w.k**2 / (w.nu * w.sigma * w.T)) ** (1 / 3) * q ** (2 / 3))


def regime(Re_l, Re_v):
    """0 both turbulent, 1 laminar liquid, 2 laminar gas, 3 both laminar."""
    return (Re_l < 2000) + 2 * (Re_v < 2000)


def kim_mudawar(p, G, x, D_h):
    w = water(p)
    k, a, b, c = [(0.39, 0.03, 0.10, 0.35), (0.0015, 0.59, 0.19, 0.36), (8.7e-4, 0.17, 0.50, 0.14),
                  (3.5e-5, 0.44, 0.50, 0.48)][regime(G * (1 - x) * D_h / w.mu, G * x * D_h / w.mu_v)]
    return k * (G * D_h / w.mu) ** a * (w.rho_v * w.sigma * D_h / w.mu_v**2) ** b * (w.rho / w.rho_v) ** c


def density_ratio(p):
    return water(p).rho / water(p).rho_v


def foote(r, T):
    return 5.78 * sqrt(r * T) - 17.9 * r * T + 44 * (r * T) ** 1.5


def power_unit(column):
    def quartic(N_gross, Q_design, t_air):
        with open("datasets/power-unit-polynomials.csv") as terms:
            return sum(float(term[column]) * N_gross ** int(term["power_N_gross"])
                       * Q_design ** int(term["power_Q_design"]) * t_air ** int(term["power_t_air"])
                       for term in csv.DictReader(terms))
    return quartic


RELATIONS = {
    "fritz": fritz,
    "kocamustafaogullari-ishii": lambda p, theta: 0.0012 * (density_ratio(p) - 1) ** 0.9 * fritz(p, theta),
    "tolubinsky-kostanchuk": lambda dT_sub: min(1.4e-3, 0.6e-3 * exp(-dT_sub / 45)),
    "mpei": moscow,
    "prodanovic": prodanovic(236.7, -0.58, -0.88, 1.77, 0.138),
    "prodanovic-levin": prodanovic(236.8, 2.59, -0.35, -1.91, -1.68),
    "unal": unal(0.5),
    "unal-hoang-song": unal(0.3),
    "unal-levin": unal(0.8),
    "superheated-layer": lambda x_s, m: x_s / (1 - m),
    "levin-frequency": lambda d: 0.521 / d,
    "cole": lambda p, d: sqrt(4 * GRAVITY * (1 - 1 / density_ratio(p)) / (3 * d)),
    "levin-site-density": lambda T_w, T_onb: 1e6 * (exp(0.14 * (T_w - T_onb)) - 1),
    "lemmert-chawla": lambda dT_w: (210 * dT_w) ** 1.805,
    "microlayer-thickness": thickness,
    "microlayer-diameter": base,
    "evaporation-flux": lambda p, d, f, N_a: water(p).latent * water(p).rho_v * pi * d**3 / 6 * f * N_a,
    "microlayer-evaporation-flux": lambda p, d, f, N_a:
        water(p).latent * water(p).rho * thickness(p, f) * pi * base(p, f, d) ** 2 / 6 * f * N_a,
    "microlayer-conduction-flux": lambda p, d, f, N_a, dT_w:
        N_a * pi * water(p).k * dT_w * base(p, f, d) ** 2 / (4 * thickness(p, f)),
    "superheated-layer-flux": lambda p, d, f, N_a, dT_w, x_s:
        N_a * pi * water(p).k * dT_w * (d * log(x_s / thickness(p, f)) - 2 * (x_s - thickness(p, f))),
    "wall-coverage": lambda N_a, d: pi * N_a * d**2 / 4,
    "bergles-rohsenow": onset(0.5556, 0.463),
    "bergles-rohsenow-levin": onset(0.1534, 0.6896),
    "thom": lambda p, q: 22.65 * sqrt(q / 1e6) * exp(-p / 8.7e6),
    "labuntsov": labuntsov,
    "mikheev": lambda Re, Pr: 0.021 * Re**0.8 * Pr**0.43,
    "dittus-boelter": lambda Re, Pr: 0.023 * Re**0.8 * Pr**0.4,
    "ranz-marshall": lambda Re, Pr: 2 + 0.6 * Re**0.5 * Pr ** (1 / 3),
    "vertical-wall": lambda Ra: 0.59 * Ra**0.25 if Ra < 1.62689e8 else 0.13 * Ra**0.33,
    "horizontal-wall-unstable": lambda Ra: 0.54 * Ra**0.25 if Ra < 8e6 else 0.15 * Ra ** (1 / 3),
    "horizontal-wall-stable": lambda Ra: 0.27 * Ra**0.25 if Ra < 1e10 else 0.043 * Ra ** (1 / 3),
    "fanning": lambda Re: 16 / Re if Re < 2000 else 0.079 * Re**-0.25 if Re < 20000 else 0.046 * Re**-0.2,
    "lockhart-martinelli": lambda X_LM, Re_l, Re_v:
        1 + [20, 12, 10, 5][regime(Re_l, Re_v)] / X_LM + 1 / X_LM**2,
    "kim-mudawar": kim_mudawar,
    "homogeneous": lambda p, x: 1 / (1 + (1 - x) / x / density_ratio(p)),
    "zivi": lambda p, x: 1 / (1 + (1 - x) / x * density_ratio(p) ** (-2 / 3)),
    "zuber-findlay": lambda p, x, G, C0, u_gj:
        x / (C0 * (x + (1 - x) / density_ratio(p)) + water(p).rho_v * u_gj / G),
    "huq-loth": lambda p, x:
        1 - 2 * (1 - x) ** 2 / (1 - 2 * x + sqrt(1 + 4 * x * (1 - x) * (density_ratio(p) - 1))),
    "pipe-branch": lambda s, m_dot: s * m_dot * abs(m_dot),
    "turbine-stage": lambda s, m_dot, p2: sqrt(p2**2 + s * m_dot * abs(m_dot)),
    "power-unit-steam": power_unit("G_steam_kg_s"),
    "power-unit-thermal": power_unit("P_th_MW"),
    "power-unit-auxiliary": power_unit("N_aux_MW"),
    "zudin-urtenov": lambda t: ((4 / 3 * t**0.75) ** 2.68 + t**2.68) ** (1 / 2.68),
    "zudin-urtenov-rate": lambda t: sqrt(0.5 + sqrt(0.25 + 1 / t)),
    "foote": foote,
    "foote-bismuth": lambda T: foote((98.96 + 0.0554 * T) * 1e-8, T),
    "porous-melting": lambda Pe: Pe / (1 - 1 / cosh(sqrt(Pe))),
    "porous-melting-linear": lambda Pe: 2 + Pe,
    "space-reactor-mass": lambda N: N * (51.43 / (0.01 * N + 0.35) + 4.85),
    "charring-rate": lambda rho, rho0, T, k0, E, c: k0 * (rho - c * rho0) * exp(-E / (8.314462618 * T)),
}

if __name__ == "__main__":
    print(json.dumps({
        entry.stem: RELATIONS[entry.stem](**json.loads(entry.read_text())["check"]["inputs"])
        for entry in sorted(Path(sys.argv[1]).glob("*.json"))}))

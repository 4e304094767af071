"""Prints [function, p, T, value] from the iapws package, over all four regions."""
import json
import random

from iapws import IAPWS97

random.seed(1)
cases = []
for trial in range(200):
    if trial % 2:
        p, T = 10 ** random.uniform(3, 8), random.uniform(273.2, 1073)
    else:
        p, T = random.uniform(16e6, 60e6), random.uniform(615, 760)
    state = IAPWS97(P=p / 1e6, T=T)
    values = dict(rho=state.rho, h=1e3 * state.h, cp=1e3 * state.cp, k=state.k, mu=state.mu)
    cases += [["water_" + name, p, T, value] for name, value in values.items()]

# In region 3 that package takes saturated densities from approximate equations, so stay below it.
for trial in range(50):
    p = 10 ** random.uniform(2.8, 7.2)
    liquid, vapour = IAPWS97(P=p / 1e6, x=0), IAPWS97(P=p / 1e6, x=1)
    values = dict(tsat=liquid.T, rho_l=liquid.rho, rho_v=vapour.rho, h_lv=1e3 * (vapour.h - liquid.h),
                  cp_l=1e3 * liquid.cp, k_l=liquid.k, mu_l=liquid.mu, mu_v=vapour.mu,
                  sigma=liquid.sigma)
    cases += [["water_" + name, p, 0, value] for name, value in values.items()]
print(json.dumps(cases))

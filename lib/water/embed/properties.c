static water_dual water_tsat_dual(double p)
{
    return water_saturation_temperature(water_make(p, 1.0, 0.0));
}

static water_dual water_psat_dual(double T)
{
    return water_saturation_pressure(water_make(T, 0.0, 1.0));
}

static water_dual water_rho_l_dual(double p)
{
    return water_saturated(p, 1).rho;
}

static water_dual water_rho_v_dual(double p)
{
    return water_saturated(p, 0).rho;
}

static water_dual water_h_lv_dual(double p)
{
    return water_subtract(water_saturated(p, 0).h, water_saturated(p, 1).h);
}

static water_dual water_cp_l_dual(double p)
{
    return water_saturated(p, 1).cp;
}

static water_dual water_k_l_dual(double p)
{
    return water_conductivity(water_saturated(p, 1));
}

static water_dual water_mu_l_dual(double p)
{
    water_state liquid = water_saturated(p, 1);
    return water_viscosity(liquid.rho, liquid.T);
}

static water_dual water_mu_v_dual(double p)
{
    water_state vapour = water_saturated(p, 0);
    return water_viscosity(vapour.rho, vapour.T);
}

static water_dual water_sigma_dual(double p)
{
    return water_surface_tension(water_tsat_dual(p));
}

static water_dual water_rho_dual(double p, double T)
{
    return water_state_at(p, T).rho;
}

static water_dual water_h_dual(double p, double T)
{
    return water_state_at(p, T).h;
}

static water_dual water_cp_dual(double p, double T)
{
    return water_state_at(p, T).cp;
}

static water_dual water_k_dual(double p, double T)
{
    return water_conductivity(water_state_at(p, T));
}

static water_dual water_mu_dual(double p, double T)
{
    water_state state = water_state_at(p, T);
    return water_viscosity(state.rho, state.T);
}

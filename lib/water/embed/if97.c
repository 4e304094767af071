/* IAPWS R7-97(2012), the industrial formulation: n1 to n10 of the saturation line, table 34. */
static const double water_region4_n[10] = {
    1.1670521452767e3,  -7.2421316703206e5, -1.7073846940092e1, 1.2020824702470e4,
    -3.2325550322333e6, 1.4915108613530e1,  -4.8232657361591e3, 4.0511340542057e5,
    -2.3855557567849e-1, 6.5017534844798e2};

/* a x^2 + b x + c */
static water_dual water_quadratic(double a, double b, double c, water_dual x)
{
    return water_chain(x, (a * x.value + b) * x.value + c, 2.0 * a * x.value + b);
}

/* The root 2c/(-b + sign sqrt(b^2 - 4ac)) of that quadratic. */
static water_dual water_root(water_dual a, water_dual b, water_dual c, double sign)
{
    water_dual discriminant =
        water_subtract(water_square(b), water_scale(4.0, water_multiply(a, c)));
    return water_divide(water_scale(2.0, c),
                        water_subtract(water_scale(sign, water_sqrt(discriminant)), b));
}

/* IF97 equation 30. */
static water_dual water_saturation_pressure(water_dual T)
{
    const double *n = water_region4_n;
    water_dual theta = water_add(T, water_over(n[8], water_shift(T, -n[9])));
    water_dual beta = water_root(water_quadratic(1.0, n[0], n[1], theta),
                                 water_quadratic(n[2], n[3], n[4], theta),
                                 water_quadratic(n[5], n[6], n[7], theta), 1.0);
    return water_scale(1e6, water_square(water_square(beta)));
}

/* IF97 equation 31. */
static water_dual water_saturation_temperature(water_dual p)
{
    const double *n = water_region4_n;
    water_dual beta = water_sqrt(water_sqrt(water_scale(1e-6, p)));
    water_dual theta = water_root(water_quadratic(1.0, n[2], n[5], beta),
                                  water_quadratic(n[0], n[3], n[6], beta),
                                  water_quadratic(n[1], n[4], n[7], beta), -1.0);
    water_dual gap = water_sqrt(water_shift(water_square(water_shift(theta, -n[9])), -4.0 * n[8]));
    return water_scale(0.5, water_subtract(water_shift(theta, n[9]), gap));
}

/* The ends are the saturation pressures at the ends of the temperature range, rounded outward. */
static int water_saturated_at_p(double p)
{
    return water_between(p, 611.2126, 22.0640001e6);
}

static int water_saturated_at_T(double T)
{
    return water_between(T, 273.14999, 647.096001);
}

/* Regions 1 to 3. */
static int water_single_phase(double p, double T)
{
    return water_between(p, 1e-3, 100e6) && water_between(T, 273.14999, 1073.15);
}

/* n x^i y^j */
typedef struct water_term {
    int i;
    int j;
    double n;
} water_term;

/* IF97 table 2: the Gibbs energy of liquid. */
static const water_term water_region1_terms[34] = {
    {0, -2, 1.4632971213167e-1},    {0, -1, -8.4548187169114e-1},   {0, 0, -3.7563603672040},
    {0, 1, 3.3855169168385},        {0, 2, -9.5791963387872e-1},    {0, 3, 1.5772038513228e-1},
    {0, 4, -1.6616417199501e-2},    {0, 5, 8.1214629983568e-4},     {1, -9, 2.8319080123804e-4},
    {1, -7, -6.0706301565874e-4},   {1, -1, -1.8990068218419e-2},   {1, 0, -3.2529748770505e-2},
    {1, 1, -2.1841717175414e-2},    {1, 3, -5.2838357969930e-5},    {2, -3, -4.7184321073267e-4},
    {2, 0, -3.0001780793026e-4},    {2, 1, 4.7661393906987e-5},     {2, 3, -4.4141845330846e-6},
    {2, 17, -7.2694996297594e-16},  {3, -4, -3.1679644845054e-5},   {3, 0, -2.8270797985312e-6},
    {3, 6, -8.5205128120103e-10},   {4, -5, -2.2425281908000e-6},   {4, -2, -6.5171222895601e-7},
    {4, 10, -1.4341729937924e-13},  {5, -8, -4.0516996860117e-7},   {8, -11, -1.2734301741641e-9},
    {8, -6, -1.7424871230634e-10},  {21, -29, -6.8762131295531e-19},{23, -31, 1.4478307828521e-20},
    {29, -38, 2.6335781662795e-23}, {30, -39, -1.1947622640071e-23},{31, -40, 1.8228094581404e-24},
    {32, -41, -9.3537087292458e-26}};

/* IF97 table 10: the Gibbs energy of steam as an ideal gas. */
static const water_term water_region2_ideal_terms[9] = {
    {0, 0, -9.6927686500217},       {0, 1, 1.0086655968018e1},      {0, -5, -5.6087911283020e-3},
    {0, -4, 7.1452738081455e-2},    {0, -3, -4.0710498223928e-1},   {0, -2, 1.4240819171444},
    {0, -1, -4.3839511319450},      {0, 2, -2.8408632460772e-1},    {0, 3, 2.1268463753307e-2}};

/* IF97 table 11: the rest of the Gibbs energy of steam. */
static const water_term water_region2_residual_terms[43] = {
    {1, 0, -1.7731742473213e-3},    {1, 1, -1.7834862292358e-2},    {1, 2, -4.5996013696365e-2},
    {1, 3, -5.7581259083432e-2},    {1, 6, -5.0325278727930e-2},    {2, 1, -3.3032641670203e-5},
    {2, 2, -1.8948987516315e-4},    {2, 4, -3.9392777243355e-3},    {2, 7, -4.3797295650573e-2},
    {2, 36, -2.6674547914087e-5},   {3, 0, 2.0481737692309e-8},     {3, 1, 4.3870667284435e-7},
    {3, 3, -3.2277677238570e-5},    {3, 6, -1.5033924542148e-3},    {3, 35, -4.0668253562649e-2},
    {4, 1, -7.8847309559367e-10},   {4, 2, 1.2790717852285e-8},     {4, 3, 4.8225372718507e-7},
    {5, 7, 2.2922076337661e-6},     {6, 3, -1.6714766451061e-11},   {6, 16, -2.1171472321355e-3},
    {6, 35, -2.3895741934104e1},    {7, 0, -5.9059564324270e-18},   {7, 11, -1.2621808899101e-6},
    {7, 25, -3.8946842435739e-2},   {8, 8, 1.1256211360459e-11},    {8, 36, -8.2311340897998},
    {9, 13, 1.9809712802088e-8},    {10, 4, 1.0406965210174e-19},   {10, 10, -1.0234747095929e-13},
    {10, 14, -1.0018179379511e-9},  {16, 29, -8.0882908646985e-11}, {16, 50, 1.0693031879409e-1},
    {18, 57, -3.3662250574171e-1},  {20, 20, 8.9185845355421e-25},  {20, 35, 3.0629316876232e-13},
    {20, 48, -4.2002467698208e-6},  {21, 21, -5.9056029685639e-26}, {22, 53, 3.7826947613457e-6},
    {23, 39, -1.2768608934681e-15}, {24, 26, 7.3087610595061e-29},  {24, 40, 5.5414715350778e-17},
    {24, 58, -9.4369707241210e-7}};

/* IF97 table 30, after the logarithmic term: the Helmholtz energy around the critical point. */
static const water_term water_region3_terms[39] = {
    {0, 0, -1.5732845290239e1},     {0, 1, 2.0944396974307e1},      {0, 2, -7.6867707878716},
    {0, 7, 2.6185947787954},        {0, 10, -2.8080781148620},      {0, 12, 1.2053369696517},
    {0, 23, -8.4566812812502e-3},   {1, 2, -1.2654315477714},       {1, 6, -1.1524407806681},
    {1, 15, 8.8521043984318e-1},    {1, 17, -6.4207765181607e-1},   {2, 0, 3.8493460186671e-1},
    {2, 2, -8.5214708824206e-1},    {2, 6, 4.8972281541877},        {2, 7, -3.0502617256965},
    {2, 22, 3.9420536879154e-2},    {2, 26, 1.2558408424308e-1},    {3, 0, -2.7999329698710e-1},
    {3, 2, 1.3899799569460},        {3, 4, -2.0189915023570},       {3, 16, -8.2147637173963e-3},
    {3, 26, -4.7596035734923e-1},   {4, 0, 4.3984074473500e-2},     {4, 2, -4.4476435428739e-1},
    {4, 4, 9.0572070719733e-1},     {4, 26, 7.0522450087967e-1},    {5, 1, 1.0770512626332e-1},
    {5, 3, -3.2913623258954e-1},    {5, 26, -5.0871062041158e-1},   {6, 0, -2.2175400873096e-2},
    {6, 2, 9.4260751665092e-2},     {6, 26, 1.6436278447961e-1},    {7, 2, -1.3503372241348e-2},
    {8, 26, -1.4834345352472e-2},   {9, 2, 5.7922953628084e-4},     {9, 26, 3.2308904703711e-3},
    {10, 0, 8.0964802996215e-5},    {10, 1, -1.6557679795037e-4},   {11, 26, -4.4923899061815e-5}};

/* The specific gas constant of IF97, J/(kg K). */
static const double water_gas_constant = 461.526;

/* Derivatives of a free energy f(a, t) over RT, each times the variables that it is taken by:
 * `at` is a t d2f/(da dt). Here a is the reduced pressure or density, and t the inverse reduced
 * temperature. */
typedef struct water_energy {
    water_dual a, aa, t, tt, at;
} water_energy;

/* f = factor ln(a) */
static water_energy water_logarithmic_energy(double factor)
{
    water_energy energy;
    energy.a = water_constant(factor);
    energy.aa = water_constant(-factor);
    energy.t = energy.tt = energy.at = water_constant(0.0);
    return energy;
}

static double water_whole_power(double base, int exponent)
{
    double power = 1.0;
    int left = exponent < 0 ? -exponent : exponent;
    while (left > 0) {
        if (left & 1)
            power *= base;
        base *= base;
        left >>= 1;
    }
    return exponent < 0 ? 1.0 / power : power;
}

/* Sets sums[k][l] to x^k y^l times the series' derivative, k times by x and l times by y, up to the
 * third order. */
static void water_sum_series(const water_term *terms, int count, double x, double y,
                             double sums[4][4])
{
    int k, l;
    for (k = 0; k < 4; k++)
        for (l = 0; l < 4; l++)
            sums[k][l] = 0.0;
    for (; count > 0; count--, terms++) {
        double by_x = terms->n * water_whole_power(x, terms->i) * water_whole_power(y, terms->j);
        for (k = 0; k < 4; k++) {
            double by_both = by_x;
            for (l = 0; k + l < 4; l++) {
                sums[k][l] += by_both;
                by_both *= terms->j - l;
            }
            by_x *= terms->i - k;
        }
    }
}

/* One of those sums as a function of x and y. */
static water_dual water_sum_at(double sums[4][4], int k, int l, water_dual x, water_dual y)
{
    double by_x = (k * sums[k][l] + sums[k + 1][l]) / x.value;
    double by_y = (l * sums[k][l] + sums[k][l + 1]) / y.value;
    return water_add(water_chain(x, sums[k][l], by_x), water_chain(y, 0.0, by_y));
}

/* Adds a series in x = a + a_offset and y = t + t_offset. */
static void water_add_series(water_energy *energy, const water_term *terms, int count, water_dual a,
                             double a_offset, water_dual t, double t_offset)
{
    double sums[4][4];
    water_dual x = water_shift(a, a_offset);
    water_dual y = water_shift(t, t_offset);
    water_dual u = water_divide(a, x);
    water_dual v = water_divide(t, y);
    water_sum_series(terms, count, x.value, y.value, sums);
    energy->a = water_add(energy->a, water_multiply(u, water_sum_at(sums, 1, 0, x, y)));
    energy->t = water_add(energy->t, water_multiply(v, water_sum_at(sums, 0, 1, x, y)));
    energy->aa =
        water_add(energy->aa, water_multiply(water_square(u), water_sum_at(sums, 2, 0, x, y)));
    energy->tt =
        water_add(energy->tt, water_multiply(water_square(v), water_sum_at(sums, 0, 2, x, y)));
    energy->at =
        water_add(energy->at, water_multiply(water_multiply(u, v), water_sum_at(sums, 1, 1, x, y)));
}

/* In SI. `rho_by_p` is the derivative of density by pressure at constant temperature. */
typedef struct water_state {
    water_dual T, rho, h, cp, cv, rho_by_p;
} water_state;

/* IF97 tables 3 and 12. */
static water_state water_from_gibbs(const water_energy *energy, water_dual p, water_dual T)
{
    water_state state;
    water_dual RT = water_scale(water_gas_constant, T);
    water_dual expansion = water_square(water_subtract(energy->a, energy->at));
    state.T = T;
    state.rho = water_divide(p, water_multiply(RT, energy->a));
    state.h = water_multiply(RT, energy->t);
    state.cp = water_scale(-water_gas_constant, energy->tt);
    state.cv =
        water_add(state.cp, water_scale(water_gas_constant, water_divide(expansion, energy->aa)));
    state.rho_by_p =
        water_divide(water_scale(-1.0, energy->aa), water_multiply(RT, water_square(energy->a)));
    return state;
}

/* IF97 equation 7. Its series is in 7.1 - pi, so the reduced pressure goes in negated. */
static water_state water_region1(water_dual p, water_dual T)
{
    water_energy energy = water_logarithmic_energy(0.0);
    water_add_series(&energy, water_region1_terms, 34, water_scale(-1.0 / 16.53e6, p), 7.1,
                     water_over(1386.0, T), -1.222);
    return water_from_gibbs(&energy, p, T);
}

/* IF97 equation 15. */
static water_state water_region2(water_dual p, water_dual T)
{
    water_energy energy = water_logarithmic_energy(1.0);
    water_dual pi = water_scale(1e-6, p);
    water_dual tau = water_over(540.0, T);
    water_add_series(&energy, water_region2_ideal_terms, 9, pi, 0.0, tau, 0.0);
    water_add_series(&energy, water_region2_residual_terms, 43, pi, 0.0, tau, -0.5);
    return water_from_gibbs(&energy, p, T);
}

/* IF97 equation 28 and table 31. It also gives the pressure. */
static water_state water_region3_at_density(water_dual rho, water_dual T, water_dual *p)
{
    water_state state;
    water_energy energy = water_logarithmic_energy(1.0658070028513);
    water_dual RT = water_scale(water_gas_constant, T);
    water_dual stiffness, expansion;
    water_add_series(&energy, water_region3_terms, 39, water_scale(1.0 / 322.0, rho), 0.0,
                     water_over(647.096, T), 0.0);
    stiffness = water_add(water_scale(2.0, energy.a), energy.aa);
    expansion = water_square(water_subtract(energy.a, energy.at));
    *p = water_multiply(water_multiply(rho, RT), energy.a);
    state.T = T;
    state.rho = rho;
    state.h = water_multiply(RT, water_add(energy.t, energy.a));
    state.cv = water_scale(-water_gas_constant, energy.tt);
    state.cp =
        water_add(state.cv, water_scale(water_gas_constant, water_divide(expansion, stiffness)));
    state.rho_by_p = water_over(1.0, water_multiply(RT, stiffness));
    return state;
}

/* Finds the density by Newton's method inside a bracket. An isotherm is convex on its liquid side
 * and concave on its vapour side, so a start at the wanted end never jumps to the other phase. */
static water_state water_region3(water_dual p, water_dual T, int liquid)
{
    double low = 100.0;
    double high = 770.0;
    double rho = liquid ? high : low;
    double step = rho;
    int round;
    water_dual reached, density;
    water_state state = water_region3_at_density(water_constant(rho), T, &reached);
    for (round = 0; round < 200 && fabs(step) > 1e-11 * rho; round++) {
        if (reached.value > p.value)
            high = rho;
        else
            low = rho;
        step = (p.value - reached.value) * state.rho_by_p.value;
        if (!water_between(rho + step, low, high))
            step = 0.5 * (low + high) - rho;
        rho += step;
        state = water_region3_at_density(water_constant(rho), T, &reached);
    }
    /* The density moves so as to keep the pressure that it gives equal to p. */
    density = water_chain(water_subtract(p, reached), rho, state.rho_by_p.value);
    return water_region3_at_density(density, T, &reached);
}

static water_state water_saturated(double pressure, int liquid)
{
    water_dual p = water_make(pressure, 1.0, 0.0);
    water_dual T = water_saturation_temperature(p);
    if (T.value > 623.15)
        return water_region3(p, T, liquid);
    return liquid ? water_region1(p, T) : water_region2(p, T);
}

/* Exactly at the saturation temperature it is the liquid. */
static water_state water_state_at(double pressure, double temperature)
{
    water_dual p = water_make(pressure, 1.0, 0.0);
    water_dual T = water_make(temperature, 0.0, 1.0);
    int liquid = water_saturated_at_p(pressure)
                     ? temperature <= water_saturation_temperature(p).value
                     : pressure > 22.064e6;
    if (temperature <= 623.15)
        return liquid ? water_region1(p, T) : water_region2(p, T);
    /* IF97 equation 5: the boundary between regions 2 and 3, in MPa. */
    if (1e-6 * pressure >
        water_quadratic(1.0192970039326e-3, -1.1671859879975, 3.4805185628969e2, T).value)
        return water_region3(p, T, liquid);
    return water_region2(p, T);
}

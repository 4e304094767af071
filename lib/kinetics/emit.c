/* A kinetics model as C: a template for each reaction family that it uses, its constants, and a
 * template for its scheme. */
#include "kinetics/kinetics.h"

#include "code/code.h"
#include "core/number.h"
#include "kinetics/scheme.h"

#include <math.h>

typedef struct family_template {
    const char *name;
    bool needs_inversion;
} family_template;

static const family_template family_templates[CF_REACTION_FAMILIES] = {
    [CF_ORDER] = {"order", false},
    [CF_AVRAMI] = {"avrami", false},
    [CF_CONTRACTING] = {"contracting", false},
    [CF_POWER] = {"power", false},
    [CF_DIFFUSION_PLANE] = {"d1", false},
    [CF_DIFFUSION_ROD] = {"d2", true},
    [CF_DIFFUSION_JANDER] = {"d3", false},
    [CF_DIFFUSION_SPHERE] = {"d4", true},
    [CF_SESTAK_BERGGREN] = {"sestak_berggren", true},
};

typedef struct interface {
    const cf_code_function *reset, *step, *mass, *rates, *jacobian;
} interface;

static const cf_code_function *declare(cf_code *code, const char *suffix, cf_code_type returns,
                                       const cf_code_item *arguments, size_t count,
                                       const char *comment)
{
    return cf_code_declare(code, (cf_code_function){.suffix = suffix,
                                                    .comment = comment,
                                                    .returns = returns,
                                                    .arguments = arguments,
                                                    .argument_count = count});
}

/* A real argument; a scalar when `length` is 0. */
static cf_code_item real(const char *name, size_t length, bool written, const char *meaning)
{
    return (cf_code_item){.name = name,
                          .type = CF_CODE_REAL,
                          .length = length,
                          .written = written,
                          .meaning = meaning};
}

static interface declare_interface(cf_code *code, size_t steps)
{
    const char *conversions = "the conversions a1, a2, ..., each from 0 to 1";
    const cf_code_item member = {
        .name = "alpha", .type = CF_CODE_DOUBLE, .length = steps, .meaning = conversions};
    const cf_code_item stepping[] = {{.name = "state", .type = CF_CODE_STATE, .written = true},
                                     real("T0", 0, false, "the temperature at the start, K"),
                                     real("T1", 0, false, "the temperature at the end, K"),
                                     real("dt", 0, false, "the time step, s")};
    cf_code_item local[] = {real("T", 0, false, "the temperature, K"),
                            real("alpha", steps, false, conversions),
                            real("rates", steps, true, "d alpha/dt, 1/s"),
                            real("by_T", steps, true, "the derivative of each rate by T, 1/(s K)")};
    interface functions;
    cf_code_state(code, "The state of one sample, particle or cell.", &member, 1);
    functions.reset = declare(code, "reset", CF_CODE_VOID, stepping, 1, "Makes it unreacted.");
    functions.step =
        declare(code, "step", CF_CODE_REAL, stepping, 4,
                "Advances over a linear change of temperature and returns the relative mass m/m0. "
                "Any dt is stable and accurate. Unless dt and both temperatures are positive, the "
                "state stays as it is.");
    functions.mass = declare(code, "mass", CF_CODE_REAL, local + 1, 1, "The relative mass m/m0.");
    functions.rates =
        declare(code, "rates", CF_CODE_REAL, local, 3,
                "For the host's own integrator: fills the rates and returns d(m/m0)/dt in 1/s. "
                "Where f(0) is zero or infinite, a conversion below 1e-12 counts as 1e-12.");
    local[2] = real("by_alpha", steps * steps, true,
                    "row by row: the derivative of rate i by alpha j, 1/s");
    functions.jacobian =
        declare(code, "jacobian", CF_CODE_VOID, local, 4, "The derivatives of the rates.");
    return functions;
}

static void add_template(cf_code *code, const char *name, const char *const *values)
{
    cf_code_template(code, &code->source, cf_arena_printf(&code->arena, "kinetics/%s.c", name),
                     values);
}

static void write_source(const cf_scheme *scheme, cf_code *code)
{
    bool written[CF_REACTION_FAMILIES] = {false};
    bool has_inversion = false;
    cf_text rows = {0};
    add_template(code, "reaction", NULL);
    for (const cf_reaction_step *step = scheme->steps; step < scheme->steps + scheme->count;
         step++) {
        const family_template *family = &family_templates[step->reaction.family];
        if (family->needs_inversion && !has_inversion)
            add_template(code, "inversion", NULL);
        if (!written[step->reaction.family])
            add_template(code, family->name, NULL);
        has_inversion = has_inversion || family->needs_inversion;
        written[step->reaction.family] = true;
        cf_text_printf(
            &rows, "%s    {%s, %s, %s,\n     %s, %s, %s,\n     %s_%s_law, %s_%s_advance}",
            rows.length > 0 ? ",\n" : "", cf_code_double(code, step->log_factor),
            cf_code_double(code, step->energy / CF_GAS_CONSTANT),
            cf_code_double(code, step->weight), cf_code_double(code, step->reaction.n),
            cf_code_double(code, step->reaction.m),
            cf_code_double(code, step->reaction.family == CF_ORDER ? step->reaction.n : 1),
            code->closure->name, family->name, code->closure->name, family->name);
    }
    const char *const values[] = {"count", cf_arena_printf(&code->arena, "%zu", scheme->count),
                                  "rows", cf_text_finish(&rows, &code->arena), NULL};
    add_template(code, "constants", values);
    add_template(code, cf_scheme_names[scheme->type], values);
    add_template(code, "interface", values);
}

static double as_host(const cf_code *code, double value)
{
    return code->options.single ? (double)(float)value : value;
}

/* A ramp through the fitted range, in the time that the fitted runs took to react a few times. */
static void add_ramp_example(const cf_model *model, const interface *functions, cf_code *code)
{
    enum { CALLS = 40 };
    const cf_scheme *scheme = model->state;
    const cf_variable *range = &model->inputs[0];
    double low = range->min >= 1 && range->min < 1e5 ? range->min : 300;
    double high = range->max >= low && range->max < 1e5 ? range->max : low + 600;
    double reaction_time = cf_json_number_at(model->json, "reaction_time.high");
    double dt = reaction_time > 0 && reaction_time < 1e12 ? reaction_time / 8 : 60;
    double given[CALLS][3];
    double expected[CALLS];
    double exact[CF_MOST_STEPS] = {0};
    double hosted[CF_MOST_STEPS] = {0};
    for (size_t i = 0; i < CALLS; i++) {
        double from = low + (high - low) * (double)i / CALLS;
        double to = low + (high - low) * (double)(i + 1) / CALLS;
        given[i][0] = as_host(code, from);
        given[i][1] = as_host(code, to);
        given[i][2] = as_host(code, dt);
        cf_scheme_advance(scheme, exact, from, to, dt);
        cf_scheme_advance(scheme, hosted, given[i][0], given[i][1], given[i][2]);
        expected[i] = cf_scheme_mass(scheme, hosted);
        code->closure->float_loss =
            fmax(code->closure->float_loss,
                 fabs(as_host(code, expected[i]) - cf_scheme_mass(scheme, exact)));
    }
    double tolerance = code->options.single ? 1e-6 : scheme->type == CF_SERIES ? 1e-8 : 1e-11;
    cf_code_add_example(code, (cf_code_example){.function = functions->reset, .calls = 1});
    cf_code_add_example(
        code, (cf_code_example){functions->step, CALLS, 0, given[0], expected, tolerance});
}

/* `point` is T and then the conversions. The Jacobian is checked against central differences. */
static void add_rate_examples(const cf_model *model, const interface *functions, cf_code *code)
{
    const cf_scheme *scheme = model->state;
    size_t steps = scheme->count;
    double middle = (model->inputs[0].min + model->inputs[0].max) / 2;
    double point[1 + CF_MOST_STEPS] = {middle >= 1 && middle < 1e5 ? round(middle) : 600};
    for (size_t i = 0; i < steps; i++)
        point[1 + i] = 0.28125 - 0.046875 * (double)i;
    double rates[1 + CF_MOST_STEPS];
    rates[0] = cf_scheme_rates(scheme, point[0], point + 1, rates + 1);
    double slopes[CF_MOST_STEPS * (CF_MOST_STEPS + 1)];
    for (size_t j = 0; j <= steps; j++) {
        double sides[2][CF_MOST_STEPS];
        double kept = point[j];
        for (size_t side = 0; side < 2; side++) {
            point[j] = kept * (side ? 1 + 1e-6 : 1 - 1e-6);
            cf_scheme_rates(scheme, point[0], point + 1, sides[side]);
        }
        point[j] = kept;
        for (size_t i = 0; i < steps; i++)
            slopes[j == 0 ? steps * steps + i : i * steps + j - 1] =
                (sides[1][i] - sides[0][i]) / (2e-6 * kept);
    }
    double mass = cf_scheme_mass(scheme, point + 1);
    double tolerance = code->options.single ? 1e-6 : 1e-11;
    cf_code_add_example(code,
                        (cf_code_example){functions->mass, 1, 0, point + 1, &mass, tolerance});
    cf_code_add_example(code, (cf_code_example){functions->rates, 1, 0, point, rates, tolerance});
    cf_code_add_example(code, (cf_code_example){functions->jacobian, 1, 0, point, slopes, 1e-5});
}

cf_status cf_kinetics_emit(const cf_model *model, cf_code *code, cf_error *error)
{
    const cf_scheme *scheme = model->state;
    interface functions = declare_interface(code, scheme->count);
    write_source(scheme, code);
    add_ramp_example(model, &functions, code);
    add_rate_examples(model, &functions, code);
    code->closure->honoured = CF_HONOURS_SI | CF_HONOURS_FLOAT;
    return cf_code_check(code, error);
}

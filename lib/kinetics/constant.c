#include "kinetics/constant.h"

#include "core/number.h"

#include <math.h>
#include <string.h>

cf_constant cf_constant_of(const char *name, const char *unit, cf_standing standing, double value,
                           double error, double margin)
{
    cf_constant constant = {"", unit, standing, value, error, value - margin, value + margin};
    cf_format(constant.name, sizeof constant.name, "%s", name);
    return constant;
}

cf_constant cf_constant_exp(cf_constant logarithm)
{
    cf_constant constant = logarithm;
    constant.value = exp(logarithm.value);
    constant.error = logarithm.error * constant.value;
    constant.low = exp(logarithm.low);
    constant.high = exp(logarithm.high);
    return constant;
}

json_t *cf_constants_json(const cf_constant *constants, size_t count)
{
    json_t *parameters = json_object();
    for (const cf_constant *constant = constants; constant < constants + count; constant++) {
        json_t *entry =
            json_pack("{sososososo}", "value", cf_json_number(constant->value), "stderr",
                      cf_json_number(constant->error), "low", cf_json_number(constant->low), "high",
                      cf_json_number(constant->high), "unit", cf_json_string(constant->unit));
        if (constant->standing == CF_HELD)
            cf_json_set(&entry, "fixed", json_true());
        cf_json_set(&parameters, constant->name, entry);
    }
    return parameters;
}

static void describe_constant(const cf_constant *constant, cf_doc *doc)
{
    static const char *const standings[] = {[CF_HELD] = "fixed",
                                            [CF_ESTIMATED] = "-",
                                            [CF_AT_BOUND] = "at a bound",
                                            [CF_INSEPARABLE] = "not determined"};
    bool is_energy = strcmp(constant->unit, "J/mol") == 0;
    double scale = is_energy ? 1e-3 : 1;
    cf_doc_cell(doc, "%s",
                cf_doc_label(doc, constant->name, is_energy ? "kJ/mol" : constant->unit));
    cf_doc_number(doc, scale * constant->value, 6);
    cf_doc_number(doc, scale * constant->error, 2);
    if (isnan(constant->error)) {
        cf_doc_cell(doc, "%s", standings[constant->standing]);
        return;
    }
    if (constant->high > 1e15 * constant->low && constant->low > 0) {
        cf_doc_cell(doc, "over %.0f decades", floor(log10(constant->high) - log10(constant->low)));
        return;
    }
    double width = (constant->high - constant->low) / fabs(constant->value);
    int digits = (int)fmin(fmax(2.5 - log10(width), 3), 7);
    cf_doc_cell(doc, "%s to %s", cf_rounded(scale * constant->low, digits).text,
                cf_rounded(scale * constant->high, digits).text);
}

void cf_constants_describe(const cf_constant *constants, size_t count, cf_doc *doc)
{
    CF_DOC_TABLE(doc, "constant", "value", "standard error", "95% interval");
    for (size_t i = 0; i < count; i++)
        describe_constant(&constants[i], doc);
}

json_t *cf_norm_json(cf_norm norm, const char *measure, double minimax, double cap, double max,
                     double mean, double sse)
{
    static const char *const names[] = {"two-step", "minimax", "l1", "l2"};
    return json_pack("{sssssososososo}", "norm", names[norm], "error", measure, "minimax",
                     cf_json_number(minimax), "cap", cf_json_number(cap), "max",
                     cf_json_number(max), "mean", cf_json_number(mean), "sse", cf_json_number(sse));
}

void cf_norm_warn(cf_norm norm, json_t **warnings)
{
    if (norm != CF_L2)
        cf_warning_add(warnings, "no-stderr",
                       "standard errors have no meaning under this norm; --norm l2 gives them");
}

#include "kinetics/kinetics.h"

#include "kinetics/study.h"

static const cf_option options[] = {
    {"range", "LOW:HIGH|auto", 0,
     "the temperatures to fit, in K; mass is relative to the first sample in the range; auto "
     "starts "
     "after a drying stage (default: the whole run)"},
    {"steps", "N|auto", 0, "1 to 5 steps, or as many as the runs support (default: auto)"},
    {"scheme", CF_SCHEME_WORDS, CF_OPTION_CHOICE,
     "independent components; a chain; or paths from one reactant to volatiles and char (default: "
     "parallel)"},
    {"reaction", "MODEL,...", 0,
     "f(alpha), for all steps or for each: order (the default), first-order, second-order, "
     "third-order, zero-order, avrami, A2, A3, R2, R3, power, D1 to D4 or sestak-berggren; "
     "contracting, diffusion and auto rank several"},
    {"fix", "NAME=VALUE", CF_OPTION_REPEAT,
     "hold A (1/s), E (J/mol), n, m or the weight w, in every step or, as in n2, in one"},
    {"bound", "NAME=LOW:HIGH", CF_OPTION_REPEAT,
     "limit such a constant (default: E from 10e3 to 800e3, n up to 8)"},
    {"yield", "gas|tar=SHARE,...", CF_OPTION_REPEAT,
     "for three competing paths: the product's measured share of the initial mass in each run"},
    {"norm", CF_NORM_WORDS, CF_OPTION_CHOICE, "what to minimise (default: l2)"},
    {"slack", "SHARE", 0, "two-step: the share by which the minimax error may grow (default: 5%)"},
    {"cap", "X", 0, "two-step: the largest error in m/m0 to allow, in place of --slack"},
    {"time", "COLUMN", 0, "the time (default: found by name)"},
    {"temperature", "COLUMN", 0, "the sample temperature (default: found by name)"},
    {"mass", "COLUMN", 0, "the sample mass (default: found by name)"},
    {"run", "COLUMN", 0, "the column that tells runs in one file apart (default: run)"},
    {"blank", "FILE", CF_OPTION_REPEAT | CF_OPTION_INPUT,
     "an empty-crucible run to subtract; one for all runs or one for each"},
    {"heating-rate", "K_PER_MIN,...", 0, "for runs that have no time column"},
    {"initial-mass", "MG,...", 0,
     "for runs that record only the change of mass, or percent beside a blank"},
    {"name", "NAME", 0, "the closure's name in generated code (default: mass_closure)"},
    {0}};

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    cf_study *study = CF_NEW(job->arena, cf_study, 1);
    CF_TRY(cf_arena_check(job->arena, error));
    study->arena = job->arena;
    study->args = job->args;
    study->warnings = &result->warnings;
    CF_TRY(cf_study_run(study, job, error));
    cf_study_warn(study);
    cf_result_merge(result, cf_study_json(study));
    cf_study_describe(study, &result->doc);
    return cf_arena_check(job->arena, error);
}

const cf_method cf_kinetics_method = {.name = "kinetics", .options = options, .run = run};

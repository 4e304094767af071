/* Refuses the Nth allocation of a piece of work, for one N after another. Each time the work must
 * either report that memory ran out or give the very same result; the sanitized run adds that it
 * must not leak. The linker sends the library's own allocations through here. */
#include "support/support.h"

#include <stdatomic.h>

static atomic_long countdown = -1;

static bool refuses(void)
{
    return atomic_fetch_sub(&countdown, 1) == 0;
}

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);

void *__wrap_malloc(size_t size)
{
    return refuses() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return refuses() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *memory, size_t size)
{
    return refuses() ? NULL : __real_realloc(memory, size);
}

typedef cf_status table_method(const cf_table *, cf_list, cf_result **, cf_error *);

typedef struct work {
    const char *name;
    const char *data;
    table_method *method;
    cf_list options;
    long tries; /* spread evenly over the allocations; 0 tries every one */
} work;

static cf_status on_model(const cf_table *data, cf_list options, bool emit, cf_result **result,
                          cf_error *error)
{
    cf_model *model;
    cf_status status = cf_model_open(options[0], data, NULL, &model, error);
    if (status == CF_OK)
        status =
            emit ? cf_emit(&model, 1, (const char *[]){getenv("OUT_OPTION"), NULL}, result, error)
                 : cf_audit(data, &model, 1, options + 1, result, error);
    cf_model_free(model);
    return status;
}

static cf_status audit(const cf_table *data, cf_list options, cf_result **result, cf_error *error)
{
    return on_model(data, options, false, result, error);
}

static cf_status emit(const cf_table *data, cf_list options, cf_result **result, cf_error *error)
{
    return on_model(data, options, true, result, error);
}

static cf_status kinetics(const cf_table *data, cf_list options, cf_result **result,
                          cf_error *error)
{
    return cf_kinetics((cf_table *[]){(cf_table *)data}, 1, options, result, error);
}

static cf_status perform(const work *job, const char *path, cf_result **result, cf_error *error)
{
    cf_table *data;
    *result = NULL;
    cf_status status = cf_table_read(CF_LIST(path), NULL, &data, error);
    if (status == CF_OK)
        status = job->method(data, job->options, result, error);
    cf_table_free(data);
    return status;
}

static void survives_refusals(void **state)
{
    const work *job = *state;
    const char *path = scratch_file("data.csv", run("%s", job->data).out);
    cf_result *whole;
    cf_error error;
    setenv("OUT_OPTION", textf("out=%s", scratch("closures")), 1);
    countdown = -1;
    assert_ok(perform(job, path, &whole, &error), &error);
    long total = -1 - countdown;
    long refused = 0;
    for (long n = 0; n < total; n += job->tries ? 1 + total / job->tries : 1) {
        cf_result *result;
        countdown = n;
        cf_status status = perform(job, path, &result, &error);
        countdown = -1;
        if (status == CF_OK && (strcmp(cf_result_json(result), cf_result_json(whole)) != 0 ||
                                strcmp(cf_result_text(result), cf_result_text(whole)) != 0))
            fail_msg("refusing allocation %ld of %ld changes the result", n, total);
        if (status != CF_OK && status != CF_NO_MEMORY)
            fail_msg("refusing allocation %ld of %ld gives: %s", n, total, error.cause);
        refused += status == CF_NO_MEMORY;
        cf_result_free(result);
    }
    assert_true(refused > 10);
    cf_result_free(whole);
}

static const char masses[] = "cat datasets/space-reactor-mass.csv";
static const char lag[] =
    "awk 'BEGIN { print \"t,u,y\"; for (i = 0; i < 60; i++) { u = i >= 5; y += 0.2*(u - y); "
    "print i \",\" u \",\" y + 0.01*sin(i*i) } }'";
static const char decay[] =
    "awk 'BEGIN { print \"time (s),temperature (K),mass (mg)\"; m = 10; for (i = 0; i < 100; i++) "
    "{ T = 450 + 3*i; print 18*i \",\" T \",\" m; m *= exp(-18e9*exp(-16000/T)) } }'";

int main(int argc, char **argv)
{
    const work jobs[] = {
        {"linear fit", masses, cf_fit,
         CF_LIST("model=M = A*u^b", "let=u = 2*N", "error=log", "where=N > 15"), 0},
        {"polynomial", masses, cf_fit, CF_LIST("poly=M ~ N", "degree=1:3", "cv=3"), 300},
        {"nonlinear fit", masses, cf_fit,
         CF_LIST("model=M = a*N/(b + N)", "start=a=5000", "start=b=30"), 60},
        {"average", masses, cf_average, CF_LIST("value=M", "window=N=100"), 200},
        {"audit", masses, audit, CF_LIST("M = 500*N^0.47", "limit=mape<=0.5"), 100},
        {"emit", masses, emit, CF_LIST("M = if(N < 50, 500*N^0.47, 1 + N + N^2)"), 400},
        {"step", lag, cf_step, CF_LIST("input=u", "output=y", "time=t"), 40},
        {"volterra", lag, cf_volterra, CF_LIST("input=u", "output=y", "time=t", "degree=1"), 40},
        {"kinetics", decay, kinetics, CF_LIST("steps=1"), 40},
    };
    struct CMUnitTest tests[CF_COUNT(jobs)];
    for (size_t i = 0; i < CF_COUNT(jobs); i++)
        tests[i] =
            (struct CMUnitTest){jobs[i].name, survives_refusals, .initial_state = (void *)&jobs[i]};
    json_set_alloc_funcs(__wrap_malloc, free);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}

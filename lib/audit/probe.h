/* Checks of a formula itself. It is followed along straight lines: between data points, and across
 * every range that the model or the user states. */
#ifndef CF_AUDIT_PROBE_H
#define CF_AUDIT_PROBE_H

#include "audit/score.h"
#include "model/formula_model.h"

enum { CF_PATH_POINTS = 401, CF_MOST_FINDINGS = 24 };

/* The values of one input that are checked. */
typedef struct cf_span {
    double low, high;
    bool is_stated;    /* by the model or by --range, rather than taken from the data */
    bool is_asked_for; /* by --range */
    bool is_flag;      /* it is compared for equality, so values between the data mean nothing */
} cf_span;

typedef enum cf_path_type {
    CF_BETWEEN_DATA, /* from one data point to another */
    CF_THROUGH_DATA, /* across one input's range, through a data point */
    CF_ACROSS_BOX    /* the same through any point of the stated ranges */
} cf_path_type;

typedef struct cf_path {
    cf_path_type type;
    const double *from, *to;
    size_t input; /* the one that changes most */
    double ratio; /* of that input's ends, when steps are geometric; else 1 */
} cf_path;

typedef enum cf_finding_type {
    CF_POLE,
    CF_UNDEFINED,
    CF_JUMP,
    CF_SWING,
    CF_SIGN_CHANGE,
    CF_FINDING_TYPES
} cf_finding_type;

typedef struct cf_finding {
    cf_finding_type type;
    const cf_path *path;
    double position;      /* along the path, from 0 to 1 */
    const cf_expr *cause; /* the divisor or the comparison; NULL for the other types */
    double before,
        after; /* either side of a jump; the least and greatest value of a swing; or the value */
    double severity;
} cf_finding;

typedef struct cf_probe {
    const cf_review *audit;
    cf_score *score;
    const cf_formula_model *formula;
    cf_arena arena;
    cf_pool *pool;
    size_t input_count;
    const char *unit;         /* of the values below: the data's where there is data */
    cf_conversion conversion; /* from the model's unit to that */
    const cf_expr *expr;      /* with numbers for parameters, in the model's unit */
    cf_span *spans;
    cf_path *paths;
    size_t path_count;
    double low,
        high; /* of the measurements, and of the formula at data points; empty without data */
    int sign; /* that every measurement has, or 0 */

    double least, greatest; /* values that the scan met */
    cf_finding findings[CF_MOST_FINDINGS];
    size_t finding_count;
    json_t *json;
} cf_probe;

/* paths.c: sets the spans, the paths, `low`, `high` and `sign`. `*unbounded` is an input that has
 * no range to check, or NULL. */
cf_status cf_probe_lay_paths(cf_probe *probe, const char **unbounded, cf_error *error);
void cf_path_point(const cf_probe *probe, const cf_path *path, double position, double *point);

/* scan.c: follows the paths and records findings. */
cf_status cf_probe_scan(cf_probe *probe, cf_error *error);

/* Each adds a field to the document, a key to the JSON, and its fault if it finds one. */
cf_status cf_probe_digits(cf_probe *probe, cf_error *error);     /* digits.c */
cf_status cf_probe_dimensions(cf_probe *probe, cf_error *error); /* dimensions.c */

#endif

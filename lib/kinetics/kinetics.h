/* Arrhenius kinetics: from thermogravimetric runs, and from a table of rate constants. */
#ifndef CF_KINETICS_KINETICS_H
#define CF_KINETICS_KINETICS_H

#include "model/method.h"

/* Each of the job's tables holds one run or more. The result is a kinetics model. */
extern const cf_method cf_kinetics_method;

/* The job's table holds k and T. The result is a formula model. */
extern const cf_method cf_arrhenius_method;

/* Its state is a cf_scheme. */
extern const cf_model_kind cf_kinetics_kind;

/* The kind's `emit`. */
cf_status cf_kinetics_emit(const cf_model *model, struct cf_code *code, cf_error *error);

#endif

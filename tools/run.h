/* Running the commands of recipes. */
#ifndef CORRFIT_RUN_H
#define CORRFIT_RUN_H

#include "invocation.h"

/* Runs each of the call's operands. An exceeded audit limit does not stop the rest. */
cf_status run_recipes(const invocation *call, bool *limit_exceeded, cf_error *error);

#endif

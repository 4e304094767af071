/* The methods that identify dynamic models from transients, and plan the tests for them. */
#ifndef CF_DYNAMICS_DYNAMICS_H
#define CF_DYNAMICS_DYNAMICS_H

#include "model/method.h"

/* Each of these two takes one table, whose records are its sources or the values of a column. */
extern const cf_method cf_step_method;
extern const cf_method cf_volterra_method;

extern const cf_method cf_plan_pulses_method;

#endif

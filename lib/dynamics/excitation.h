/* What records can and cannot show, judged before any model is fitted. */
#ifndef CF_DYNAMICS_EXCITATION_H
#define CF_DYNAMICS_EXCITATION_H

#include "dynamics/volterra.h"

/* Gives each input's summary, and the highest power of it that its levels can show. Warns of inputs
 * that move together or are a single sine. */
cf_status cf_survey_inputs(const cf_study *study, const cf_identification *found,
                           cf_summary *summaries, size_t *powers, cf_error *error);

/* Warns of each input that has too few levels for the degree. */
void cf_warn_of_levels(const cf_study *study, const size_t *powers, size_t degree);

/* Where the output saturates; infinite where it does not. */
cf_interval cf_find_limits(const cf_identification *found);

#endif

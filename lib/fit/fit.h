/* The `fit` command: formulas and polynomials under every norm and error measure. */
#ifndef CF_FIT_FIT_H
#define CF_FIT_FIT_H

#include "model/method.h"

/* Takes one table. Besides the model, the result has the tables `residuals` and `reconciled` when
 * the options of those names are given. */
extern const cf_method cf_fit_method;

#endif

/* The `table` command: what was read, and every guess made on the way. */
#ifndef CF_MODEL_OVERVIEW_H
#define CF_MODEL_OVERVIEW_H

#include "model/method.h"

extern const cf_method cf_table_method;

#endif

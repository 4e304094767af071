/* `eval`: the data with the model's predictions beside it. */
#ifndef CF_MODEL_EVAL_H
#define CF_MODEL_EVAL_H

#include "model/method.h"

extern const cf_method cf_eval_method;

#endif

/* The `average` command: means by group and window, with intervals and trends. */
#ifndef CF_AVERAGE_AVERAGE_H
#define CF_AVERAGE_AVERAGE_H

#include "model/method.h"

extern const cf_method cf_average_method;

#endif

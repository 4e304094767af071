/* The `emit` command: models in, source files out. */
#ifndef CF_EMIT_EMIT_H
#define CF_EMIT_EMIT_H

#include "model/method.h"

extern const cf_method cf_emit_method;

#endif

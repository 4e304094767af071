@notice@
#ifndef CORRFIT_@module@_H
#define CORRFIT_@module@_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif
@declarations@

#ifdef __cplusplus
}
#endif

#endif

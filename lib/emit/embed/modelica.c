/* @notice@
 *
 * The Modelica package includes this file, so nothing needs to be compiled first. */
#ifndef CORRFIT_@module@_MODELICA_C
#define CORRFIT_@module@_MODELICA_C

#include <string.h>

#include "@module@.c"

@functions@
#endif

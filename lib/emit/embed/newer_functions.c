/* The C library has these, but C89's <math.h> does not declare them. */
#if !defined(__cplusplus) && !defined(__STDC_VERSION__) && !defined(_MSC_VER)
@declarations@
#endif


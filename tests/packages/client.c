/* A user's program, built against an installed corrfit. It prints the demo's minimax error. */
#include <corrfit/corrfit.h>

#include <stdio.h>

int main(int argc, char **argv)
{
    cf_error error;
    cf_table *data = NULL;
    cf_result *fit = NULL;
    int failed =
        cf_table_read(CF_LIST(argv[argc - 1]), NULL, &data, &error) ||
        cf_fit(data, CF_LIST("model=d = A*(T_w-102.3)^b*dT_sub^c*q^e", "error=log"), &fit, &error);
    if (failed)
        fprintf(stderr, "%s: %s\n", error.place, error.cause);
    else
        printf("%.8f\n", cf_result_number(fit, "fit.minimax"));
    cf_result_free(fit);
    cf_table_free(data);
    return failed;
}

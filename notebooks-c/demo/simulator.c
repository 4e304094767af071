/* What a simulator does with a generated closure: include its header, and call it. */
#include "d_closure.h"

#include <stdio.h>

int main(void)
{
    const double subcooling = 72; /* K */
    const double heat_flux = 1.6; /* MW/m^2 */
    int wall;                     /* degC */

    printf("\nT_w (degC)   d (mm)\n");
    for (wall = 110; wall <= 150; wall += 10)
        printf("%10d   %.4f%s\n", wall, d_closure(wall, subcooling, heat_flux),
               d_closure_in_range(wall, subcooling, heat_flux) ? ""
                                                               : "   outside the fitted range");
    return 0;
}

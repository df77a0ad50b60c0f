/* Evaluates many states on the host. The controller is exported under the name `law`. */
#include <stdio.h>

#include "law.h"

void evaluate_batch(long count, const law_real *x, law_real *u, int *status)
{
    for (long k = 0; k < count; ++k) {
        status[k] = law_eval(x + k * LAW_ARGUMENTS, u + k * LAW_INPUTS);
    }
}

/* As a program, for the sanitizers: states on standard input, and the input and then the status on standard output. */
int main(void)
{
    law_real x[LAW_ARGUMENTS], u[LAW_INPUTS];
    while (fread(x, sizeof x, 1, stdin) == 1) {
        const law_real status = (law_real)law_eval(x, u);
        fwrite(u, sizeof u, 1, stdout);
        fwrite(&status, sizeof status, 1, stdout);
    }
    return 0;
}

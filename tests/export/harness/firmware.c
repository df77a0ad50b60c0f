/* Evaluates the states in samples.h on a bare Cortex-M or AVR, and prints one `struct result` in hex for each. */
#include "board.h"
#include "law.h"

static const uint8_t samples[] FLASH = {
#include "samples.h"
};

enum { PAINT = 0xA5, PAINTED = 400 };

struct __attribute__((packed)) result {
    uint8_t status;
    uint16_t stack_bytes, cycles;
    uint8_t u[sizeof(law_real) * LAW_INPUTS];
};

/* A trace holds the first instruction of this function, and then those of the controller. */
__attribute__((noinline)) void measure(const law_real *x, law_real *u, struct result *result)
{
    volatile uint8_t *top;
    uint16_t depth;
    STACK_POINTER(top);
    for (depth = PAINTED; depth; --depth) {
        *(top - depth) = PAINT;
    }
    START_CLOCK();
    result->status = (uint8_t)law_eval(x, u);
    result->cycles = CLOCK();
    for (depth = PAINTED; depth && *(top - depth) == PAINT; --depth) {
    }
    result->stack_bytes = depth;
}

int main(void)
{
    law_real x[LAW_ARGUMENTS], u[LAW_INPUTS];
    struct result result;
    start();
    for (unsigned next = 0; next < sizeof samples;) {
        for (unsigned k = 0; k < sizeof x; ++k) {
            ((volatile uint8_t *)x)[k] = FLASH_BYTE(samples, next++);
        }
        measure(x, u, &result);
        for (unsigned k = 0; k < sizeof u; ++k) {
            result.u[k] = ((volatile uint8_t *)u)[k];
        }
        send(&result, sizeof result);
    }
    stop();
    return 0;
}

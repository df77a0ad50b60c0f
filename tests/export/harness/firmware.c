/* Evaluates the states in samples.h on a bare Cortex-M or AVR, and prints one `struct result` in hex for each. */
#include <stdint.h>

#include "law.h"

#ifdef __AVR__
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>

#define FLASH PROGMEM
#define FLASH_BYTE(address) pgm_read_byte(address)
#define STACK_POINTER(into) ((into) = (volatile uint8_t *)SP + 1)
#define START_CLOCK() (TCNT1 = 0)
#define CLOCK() TCNT1

static void start(void)
{
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1 << CS10; /* counts cycles */
}

static void print(const char *text)
{
    for (; *text; ++text) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = (uint8_t)*text;
    }
}

static void stop(void)
{
    cli(); /* simavr ends when the chip sleeps with interrupts off */
    sleep_mode();
}
#else
#define FLASH
#define FLASH_BYTE(address) (*(address))
#define STACK_POINTER(into) __asm__ volatile("mov %0, sp" : "=r"(into))
#define START_CLOCK()
#define CLOCK() 0

int main(void);
extern char stack_top[];
__attribute__((section(".vectors"), used)) static void *const vectors[] = {stack_top, (void *)main};

static void semihost(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
}

static void start(void)
{
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20; /* CPACR: switch the FPU on */
    __asm__ volatile("dsb\n isb" ::: "memory");
#endif
}

static void print(const char *text)
{
    semihost(0x04, text);
}

static void stop(void)
{
    semihost(0x18, (const void *)0x20026);
}
#endif

static const uint8_t samples[] FLASH = {
#include "samples.h"
};

enum { PAINT = 0xA5, PAINTED = 400 };

struct __attribute__((packed)) result {
    uint8_t status;
    uint16_t stack_bytes, cycles;
    uint8_t u[sizeof(law_real) * LAW_INPUTS];
};

/* In a trace, every instruction between two stretches of this function belongs to the controller. */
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

__attribute__((noinline)) void report(const struct result *result)
{
    char line[2 * sizeof *result + 4];
    unsigned end = 0;
    line[end++] = '<';
    for (unsigned k = 0; k < 2 * sizeof *result; ++k) {
        line[end++] = "0123456789abcdef"[((const uint8_t *)result)[k / 2] >> (k % 2 ? 0 : 4) & 15];
    }
    line[end++] = '>';
    line[end++] = '\n';
    line[end] = 0;
    print(line);
}

int main(void)
{
    law_real x[LAW_ARGUMENTS], u[LAW_INPUTS];
    struct result result;
    start();
    for (const uint8_t *next = samples; next < samples + sizeof samples;) {
        for (unsigned k = 0; k < sizeof x; ++k) {
            ((volatile uint8_t *)x)[k] = FLASH_BYTE(next++);
        }
        measure(x, u, &result);
        for (unsigned k = 0; k < sizeof u; ++k) {
            result.u[k] = ((volatile uint8_t *)u)[k];
        }
        report(&result);
    }
    stop();
    return 0;
}

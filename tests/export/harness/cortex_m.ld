/* Fits both QEMU boards, the micro:bit and the MPS2. Nothing sets up variables in RAM, so there must be none. */
MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 16K
}
stack_top = ORIGIN(RAM) + LENGTH(RAM);
ENTRY(main)
SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > FLASH
    .data : { *(.data*) *(.bss*) } > RAM
}
ASSERT(SIZEOF(.data) == 0, "variables in RAM")

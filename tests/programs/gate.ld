/* For gate.c. QEMU loads everything into the RAM at address 0. */
ENTRY(reset)
SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    .got : { pic_base = .; *(.got.plt) *(.got) }
}

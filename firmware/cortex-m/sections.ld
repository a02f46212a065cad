/* The layout of every Cortex-M image. A board's script defines FLASH and RAM, then includes this. */
ENTRY(reset_handler)

SECTIONS {
    .text : {
        image_start = .;
        KEEP(*(.vectors))
        KEEP(*(.vectors.interrupts))
        *(.text .text.*)
        . = ALIGN(8);
    } > FLASH
    .rodata : { *(.rodata .rodata.*) . = ALIGN(8); } > FLASH

    /* First in RAM, so that an overflow faults instead of spoiling data. */
    .stack (NOLOAD) : {
        stack_bottom = .;
        . = ALIGN(. + stack_bytes, 8);
        stack_top = .;
    } > RAM

    .data : {
        data_start = .;
        *(.data .data.* .frcn_hot_data)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    image_end = data_image + SIZEOF(.data);

    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss .bss.* COMMON)
        bss_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

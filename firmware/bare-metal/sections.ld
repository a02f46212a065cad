/* The layout of every bare-metal image. A board's script defines FLASH and RAM, then includes this. */
ENTRY(reset_handler)

SECTIONS {
    .text : {
        image_start = .;
        KEEP(*(.vectors))
        KEEP(*(.vectors.interrupts))
        *(.text .text.*)
        . = ALIGN(8);
    } > FLASH
    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) . = ALIGN(8); } > FLASH

    /* First in RAM, so that an overflow faults instead of spoiling data. */
    .stack (NOLOAD) : {
        stack_bottom = .;
        . = ALIGN(. + stack_bytes, 16);
        stack_top = .;
    } > RAM

    .data : {
        data_start = .;
        *(.data .data.* .sdata .sdata.* .frcn_hot_data)
        . = ALIGN(8);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    image_end = data_image + SIZEOF(.data);

    /* Without a load address of its own it would have one in flash, which some loaders fill with zeros. */
    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss .bss.* .sbss .sbss.* COMMON)
        bss_end = .;
    } > RAM AT > RAM

    /DISCARD/ : { *(.eh_frame) }
}

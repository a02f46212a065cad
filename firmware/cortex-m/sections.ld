/* The layout of a Cortex-M image. A board's script defines FLASH and RAM, then includes this. */
INCLUDE bare-metal/sections.ld

SECTIONS {
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}

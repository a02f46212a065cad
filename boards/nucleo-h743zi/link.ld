/* Flash, the two TCMs, which have no wait states, and SRAM1, which DMA can reach as it cannot the DTCM.
 * The lengths of flash and RAM come from board.toml. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = flash_bytes
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_bytes
    ITCM (rx) : ORIGIN = 0x00000020, LENGTH = 64K - 0x20 /* so that no function is at NULL */
    SRAM1 (rw) : ORIGIN = 0x30000000, LENGTH = 128K
}
INCLUDE cortex-m/sections.ld
INCLUDE cortex-m/itcm.ld

SECTIONS {
    .dma (NOLOAD) : { *(.dma) } > SRAM1
}

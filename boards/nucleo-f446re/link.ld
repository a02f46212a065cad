/* Flash, and SRAM1 with SRAM2. The lengths come from board.toml. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = flash_bytes
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_bytes
}
INCLUDE cortex-m/sections.ld

SECTIONS {
    .dma (NOLOAD) : { *(.dma) } > RAM
}

/* Flash, and the DTCM, which has no wait states. The lengths come from board.toml. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = flash_bytes
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_bytes
}
INCLUDE cortex-m/sections.ld

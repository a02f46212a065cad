MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = flash_bytes
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = ram_bytes
}
INCLUDE cortex-m/sections.ld

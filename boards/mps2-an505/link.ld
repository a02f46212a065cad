/* Two SSRAMs of the FPGA image, at their secure addresses. The lengths come from board.toml. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x10000000, LENGTH = flash_bytes
    RAM (rw) : ORIGIN = 0x38000000, LENGTH = ram_bytes
}
INCLUDE cortex-m/sections.ld

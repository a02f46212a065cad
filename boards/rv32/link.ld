/* Two parts of the machine's DRAM, at whose start the core begins. The lengths come from board.toml. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x80000000, LENGTH = flash_bytes
    RAM (rw) : ORIGIN = 0x81000000, LENGTH = ram_bytes
}
INCLUDE bare-metal/sections.ld

/* Hot code in an instruction TCM. A board's script defines ITCM, and includes this after sections.ld. */
SECTIONS {
    .hot_code : ALIGN(8) {
        hot_code_start = .;
        *(.frcn_hot_code)
        . = ALIGN(8);
        hot_code_end = .;
    } > ITCM AT > FLASH
    hot_code_image = LOADADDR(.hot_code);
    image_end = hot_code_image + SIZEOF(.hot_code);
}

/* One segment in external memory. The generator appends its tables at `boot`. */
ENTRY(_start)
PHDRS { image PT_LOAD; }
SECTIONS {
  . = 0x80000000;
  .text : { *(.text.start) *(.text*) } :image
  .htif ALIGN(64) : { *(.htif) } :image
  .data ALIGN(64) : { *(.rodata*) *(.srodata*) *(.data*) *(.sdata*) *(.sbss*) *(.bss*) } :image
  boot = ALIGN(64);
  /DISCARD/ : { *(.comment) *(.eh_frame*) }
}

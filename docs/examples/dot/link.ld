/* Data in the TCDM, and everything that the loader fills in external memory. */
ENTRY(_start)
PHDRS { loaded PT_LOAD; }
SECTIONS {
  .tcdm 0x10000000 (NOLOAD) : { *(.tcdm) } :NONE
  .text 0x80000000 : { *(.text.start .text*) } :loaded
  .data ALIGN(64) : { *(.htif .rodata* .srodata* .data* .sdata* .sbss* .bss*) } :loaded
}

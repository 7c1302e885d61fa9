/* QEMU loads each section at its address, so nothing is copied or cleared at the start. */
ENTRY(_start)
SECTIONS
{
  .text 0 : { LONG(0x20400000) LONG(_start | 1) *(.text .text.*) }
  .rodata : { *(.rodata .rodata.*) }
  .data 0x20000000 : { *(.data .data.* .bss .bss.*) }
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.*) }
}

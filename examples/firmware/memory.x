/* The addresses of Arm's MPS2 board, and the sizes of a small part. The stack has the RAM that statics leave. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 64K
  RAM : ORIGIN = 0x20000000, LENGTH = 24K
}

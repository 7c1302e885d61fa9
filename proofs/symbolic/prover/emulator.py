"""Calls the Cortex-M4 build on concrete bytes, in the Unicorn emulator."""

from pathlib import Path

import cle
import unicorn
from unicorn import arm_const

from .machine import ARGUMENTS, RETURN, STACK
from .native import OUTPUT_SIZE, Processor
from .solver import UnprovedError

_PAGE = 0x1000
_BUFFER = 0x10000
_MAX_INSTRUCTIONS = 10_000_000


class Emulator(Processor):
    """A Cortex-M4. Unicorn is made from QEMU, and shares no code with angr's lifter."""

    manner = "on an emulated Cortex-M4"

    def __init__(self, binary: Path) -> None:
        self._image = cle.Loader(str(binary), auto_load_libs=False).main_object
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        low, high = self._image.min_addr // _PAGE * _PAGE, (self._image.max_addr // _PAGE + 1) * _PAGE
        self._cpu.mem_map(low, high - low)
        for offset, data in self._image.memory.backers():
            self._cpu.mem_write(self._image.mapped_base + offset, bytes(data))
        self._cpu.mem_map(STACK.start, len(STACK))
        for address in (*ARGUMENTS, RETURN):
            self._cpu.mem_map(address, _BUFFER)

    def call(self, entry: str, replicas: bytes, fields: bytes) -> tuple[bytes, bytes]:
        if not self._reaches(RETURN, entry, replicas, fields):
            raise UnprovedError(f"`{entry}` does not return")
        read = self._cpu.mem_read
        return bytes(read(ARGUMENTS[0], len(replicas))), bytes(read(ARGUMENTS[2], OUTPUT_SIZE))

    def panics(self, entry: str, replicas: bytes, fields: bytes) -> bool:
        return self._reaches(self._address_of("panicked") & ~1, entry, replicas, fields)

    def _address_of(self, name: str) -> int:
        return int(self._image.get_symbol(name).rebased_addr)

    def _reaches(self, goal: int, entry: str, replicas: bytes, fields: bytes) -> bool:
        cpu, registers = self._cpu, (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2)
        for register, address, data in zip(registers, ARGUMENTS, (replicas, fields, b""), strict=True):
            cpu.mem_write(address, data.ljust(_BUFFER, b"\0"))
            cpu.reg_write(register, address)
        cpu.reg_write(arm_const.UC_ARM_REG_SP, STACK.stop)
        # The low bit of an address stands for Thumb code.
        cpu.reg_write(arm_const.UC_ARM_REG_LR, RETURN | 1)
        cpu.emu_start(self._address_of(entry), goal, count=_MAX_INSTRUCTIONS)
        return bool(cpu.reg_read(arm_const.UC_ARM_REG_PC) == goal)

"""Runs every path of a function. angr lifts each instruction and gives it its meaning; `Search` takes each decision."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import angr
import claripy
import pyvex
from angr.engines.vex.claripy.datalayer import ClaripyDataMixin
from claripy.ast import BV, Bool

from .checksum import TABLE_BYTES, Lookup
from .memory import Memory, split
from .search import Search
from .solver import UnprovedError
from .terms import byte, constant, unknown

STACK = range(0x2FF0_0000, 0x3000_0000)
#: Where the three arguments point.
ARGUMENTS = (0x3100_0000, 0x3200_0000, 0x3300_0000)
RETURN = 0x3400_0000
#: A path with more blocks than this stops the proof.
MAX_BLOCKS = 10_000


@dataclass(frozen=True)
class State:
    """The machine between two blocks."""

    address: int
    registers: Memory
    memory: Memory
    lookups: tuple[Lookup, ...]
    #: The lookup that the code is likely to repeat next.
    expected: int = 0

    def copy(self) -> "State":
        return replace(self, registers=self.registers.copy(), memory=self.memory.copy())


@dataclass(frozen=True)
class End:
    """The end of a path. `search` holds its condition until the next path is asked for."""

    panicked: bool
    state: State
    search: Search[State]


class _JumpError(Exception):
    """Leaves a block by a side exit."""


class Machine(ClaripyDataMixin):
    """angr's semantics over plain registers and memory. What is not handled here raises an exception."""

    _now: State
    _search: Search[State]

    def __init__(self, binary: Path) -> None:
        project = angr.Project(str(binary), auto_load_libs=False)
        super().__init__(project)
        self.state = angr.SimState(project=project, mode="symbolic")  # angr's helpers read only its options.
        self._loader = project.loader
        self._panic = self.address_of("panicked")
        self._imports = {s.rebased_addr: s.name for s in self._loader.extern_object.symbols}
        self._tables: list[range] = [range(at, at + len(TABLE_BYTES)) for at in self._loader.memory.find(TABLE_BYTES)]
        self._results: dict[tuple[object, ...], tuple[object, BV]] = {}
        self._lift = cache(lambda address: project.factory.block(address).vex)
        self._initial_byte = cache(self._read_image)
        self._buffers: list[range] = []

    def address_of(self, name: str) -> int:
        symbol = self._loader.main_object.get_symbol(name)
        if symbol is None:
            raise UnprovedError(f"the harness has no `{name}`")
        return int(symbol.rebased_addr)

    def paths(
        self, entry: str, buffers: Sequence[Sequence[BV]], premise: Bool, lookups: Sequence[Lookup]
    ) -> Iterator[End]:
        """Calls `entry` with pointers to three buffers, on every input that meets the premise."""
        self._results.clear()
        self._search = Search(premise, self._call(entry, buffers, lookups))
        while True:
            self._now = self._search.point
            for _ in range(MAX_BLOCKS):
                if self._now.address in (RETURN, self._panic):
                    break
                self._search.point, self._now = self._now, self._now.copy()
                self._step()
            else:
                raise UnprovedError(f"a path is longer than {MAX_BLOCKS} blocks")
            yield End(self._now.address == self._panic, self._now, self._search)
            if not self._search.backtrack():
                return

    def _call(self, entry: str, buffers: Sequence[Sequence[BV]], lookups: Sequence[Lookup]) -> State:
        registers = Memory(cache(lambda at: unknown(f"register{at}", 8)))
        self._now = State(self.address_of(entry), registers, Memory(self._initial_byte), tuple(lookups))
        self._buffers = []
        for address, terms in zip(ARGUMENTS, buffers, strict=True):
            cells = split(terms)
            self._now.memory.write(address, cells)
            self._buffers.append(range(address, address + len(cells)))
        if self.arch.name == "AMD64":
            self._set(rdi=ARGUMENTS[0], rsi=ARGUMENTS[1], rdx=ARGUMENTS[2], rsp=STACK.stop - 8, d=1, cc_op=0)
            self._now.memory.store(STACK.stop - 8, claripy.BVV(RETURN, 64))
        else:
            self._set(r0=ARGUMENTS[0], r1=ARGUMENTS[1], r2=ARGUMENTS[2], sp=STACK.stop, lr=RETURN, itstate=0, cc_op=0)
        return self._now

    def _set(self, **values: int) -> None:
        for name, value in values.items():
            offset, size = self.arch.registers[name]
            self._now.registers.store(offset, claripy.BVV(value, 8 * size))

    def _get(self, name: str) -> int:
        return self._search.decide(self._now.registers.load(*self.arch.registers[name]))

    def _read_image(self, address: int) -> BV:
        if address in STACK:
            return unknown(f"stack{address:x}", 8)
        if not self._loader.main_object.contains_addr(address):
            raise UnprovedError(f"a load from {address:#x}, which is in no buffer")
        return byte(self._loader.memory[address])

    def _writable(self, address: int, size: int) -> int:
        if size and not any(address in area and address + size - 1 in area for area in [STACK, *self._buffers]):
            raise UnprovedError(f"a store to {address:#x}, which is in no buffer")
        return address

    def _step(self) -> None:
        if self._now.address in self._imports:
            self._run_import(self._imports[self._now.address])
            return
        try:
            self.handle_vex_block(self._lift(self._now.address))
        except _JumpError:
            return

    def _run_import(self, name: str) -> None:
        """The functions of the C library that rustc calls on x86-64."""
        if name not in ("memcpy", "memmove", "memset", "bcmp"):
            raise UnprovedError(f"a call of `{name}`")
        memory, target, size = self._now.memory, self._get("rdi"), self._get("rdx")
        self._set(rax=0 if name == "bcmp" else target)
        if name == "memset":
            value = self._now.registers.read(self.arch.registers["rsi"][0], 1)
            memory.write(self._writable(target, size), value * size)
        elif name != "bcmp":
            memory.write(self._writable(target, size), memory.read(self._get("rsi"), size))
        elif size:
            differ = memory.load(target, size) != memory.load(self._get("rsi"), size)
            self._set(rax=self._search.decide(claripy.If(differ, byte(1), byte(0))))
        stack = self._get("rsp")
        self._set(rsp=stack + 8)
        self._jump(memory.load(stack, 8), "Ijk_Ret")

    def _jump(self, target: BV, kind: str) -> None:
        if kind not in ("Ijk_Boring", "Ijk_Call", "Ijk_Ret"):
            raise UnprovedError(f"{kind} in the block at {self._now.address:#x}")
        self._now = replace(self._now, address=self._search.decide(target))

    def _look_up(self, table: range, address: BV) -> BV:
        """The unknown for an entry of the CRC's table."""
        lookups, start = self._now.lookups, self._now.expected

        def is_at(index: BV) -> bool:
            return self._search.always(address == (index.zero_extend(len(address) - 8) << 2) + table.start)

        for at in chain(range(start, len(lookups)), range(start)):
            if is_at(lookups[at].index):
                self._now = replace(self._now, expected=at + 1)
                return lookups[at].entry
        lookup = Lookup((address - table.start)[9:2], unknown(f"entry{len(lookups)}", 32))
        if not is_at(lookup.index):
            raise UnprovedError("a load may leave the CRC's table")
        self._now = replace(self._now, lookups=(*lookups, lookup))
        return lookup.entry

    # What angr's engine leaves to its subclasses.

    def _perform_vex_expr_Get(self, offset: BV, ty: str, **_: Any) -> BV:
        return self._now.registers.load(self._search.decide(offset), _size_of(ty))

    def _perform_vex_stmt_Put(self, offset: BV, data: BV, **_: Any) -> None:
        self._now.registers.store(self._search.decide(offset), data)

    def _perform_vex_expr_Load(self, addr: BV, ty: str, endness: str, **_: Any) -> BV:
        example = self._search.example.value(addr)
        for table in self._tables:
            if example in table and ty == "Ity_I32":
                return self._look_up(table, addr)
        return self._now.memory.load(self._search.decide(addr), _size_of(ty))

    def _perform_vex_stmt_Store(self, addr: BV, data: BV, endness: str, **_: Any) -> None:
        self._now.memory.store(self._writable(self._search.decide(addr), len(data) // 8), data)

    def _perform_vex_stmt_LoadG(self, addr: BV, alt: BV, guard: BV, dst: int, cvt: str, end: str) -> None:
        if not self._search.decide(guard):
            self._perform_vex_stmt_WrTmp(dst, alt)
        else:
            super()._perform_vex_stmt_LoadG(addr, alt, claripy.BVV(1, 1), dst, cvt, end)

    def _perform_vex_stmt_StoreG(self, addr: BV, data: BV, guard: BV, ty: str, endness: str, **_: Any) -> None:
        if self._search.decide(guard):
            self._perform_vex_stmt_Store(addr, data, endness)

    def _perform_vex_stmt_Exit(self, guard: BV, target: BV, jumpkind: str) -> None:
        if self._search.decide(guard):
            self._jump(target, jumpkind)
            raise _JumpError

    def _perform_vex_defaultexit(self, expr: BV, jumpkind: str) -> None:
        self._jump(expr, jumpkind)

    def _perform_vex_stmt_Dirty_call(self, func_name: str, *_: Any, **__: Any) -> None:
        raise UnprovedError(f"an instruction that needs `{func_name}`")

    # Paths share most of their terms, so each is built once. Holding the arguments keeps their `id`s from being reused.

    def _handle_vex_const(self, const: pyvex.const.IRConst) -> BV:
        return _constant(const.type, const.value)

    def _perform_vex_expr_Op(self, op: str, args: Sequence[BV]) -> BV:
        key = (op, *map(id, args))
        if key not in self._results:
            if re.search(r"F\d|\dF", op):
                raise UnprovedError(f"the floating-point operation `{op}`")
            self._results[key] = args, super()._perform_vex_expr_Op(op, args)
        return self._results[key][1]

    def _perform_vex_expr_CCall(self, func_name: str, ty: str, args: list[BV], func: None = None) -> BV:
        # These compute flags, and need to know which instruction set them.
        at = int(func_name == "amd64g_calculate_condition")
        if constant(args[at]) is None:
            args[at] = claripy.BVV(self._search.decide(args[at]), len(args[at]))
        key = (func_name, *map(id, args))
        if key not in self._results:
            self._results[key] = args, super()._perform_vex_expr_CCall(func_name, ty, args, func)
        return self._results[key][1]


@cache
def _constant(ty: str, value: int) -> BV:
    return claripy.BVV(value, pyvex.get_type_size(ty))


@cache
def _size_of(ty: str) -> int:
    if ty.startswith("Ity_F"):
        raise UnprovedError("a floating-point value")
    return int(pyvex.get_type_size(ty)) // 8

"""Little-endian bytes at known addresses, whose values may be symbolic."""

from collections.abc import Callable, Iterable
from typing import Self

import claripy
from claripy.ast import BV

from .terms import constant

#: A term, and which of its bytes, counted from the least significant.
Cell = tuple[BV, int]


class Memory:
    """Memory or registers. A term that is loaded as it was stored comes back whole."""

    def __init__(self, unwritten: Callable[[int], BV]) -> None:
        self._unwritten = unwritten
        self._cells: dict[int, Cell] = {}

    def copy(self) -> Self:
        twin = type(self)(self._unwritten)
        twin._cells = self._cells.copy()
        return twin

    def read(self, address: int, size: int) -> list[Cell]:
        cells = self._cells
        return [cells.get(at) or (self._unwritten(at), 0) for at in range(address, address + size)]

    def write(self, address: int, cells: Iterable[Cell]) -> None:
        self._cells.update(enumerate(cells, address))

    def load(self, address: int, size: int) -> BV:
        return join(self.read(address, size))

    def store(self, address: int, term: BV) -> None:
        self.write(address, split([term]))


def split(terms: Iterable[BV]) -> list[Cell]:
    return [(term, at) for term in terms for at in range(len(term) // 8)]


def join(cells: list[Cell]) -> BV:
    """The term whose bytes these are."""
    first = cells[0][0]
    if first.length == 8 * len(cells) and all(term is first and at == place for place, (term, at) in enumerate(cells)):
        return first
    known = [constant(term) for term, _ in cells]
    if None not in known:
        return claripy.BVV(
            bytes((value or 0) >> 8 * at & 0xFF for value, (_, at) in zip(known, cells, strict=True))[::-1]
        )
    parts: list[BV] = []
    start = 0
    for end, (term, at) in enumerate(cells, 1):
        if end == len(cells) or cells[end][0] is not term or cells[end][1] != at + 1:
            low = cells[start][1]
            parts.append(term if 8 * (at + 1 - low) == len(term) else term[8 * at + 7 : 8 * low])
            start = end
    return parts[0] if len(parts) == 1 else claripy.Concat(*reversed(parts))

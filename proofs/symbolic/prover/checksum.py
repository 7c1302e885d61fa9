"""CRC-32C, kept apart from the solver.

An entry of the CRC's table is an unknown, and two lookups share one only if their indices are provably equal. So a
proof holds whatever the table holds, and needs none of the arithmetic that solvers are bad at.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import claripy
from claripy.ast import BV

from .solver import Assignment
from .terms import unknown


def _remainder(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0x82F63B78 if value & 1 else 0)
    return value


TABLE = [_remainder(index) for index in range(256)]
TABLE_BYTES = b"".join(entry.to_bytes(4, "little") for entry in TABLE)


@dataclass(frozen=True, eq=False)
class Lookup:
    """An unknown that stands for the table's entry at an index of eight bits."""

    index: BV
    entry: BV


def checksum(content: bytes) -> int:
    state = 0xFFFFFFFF
    for value in content:
        state = TABLE[state & 0xFF ^ value] ^ state >> 8
    return state ^ 0xFFFFFFFF


def abstract_checksum(content: Sequence[BV]) -> tuple[BV, list[Lookup]]:
    """As `checksum`, with an unknown for each entry."""
    state, lookups = claripy.BVV(0xFFFFFFFF, 32), []
    for at, value in enumerate(content):
        lookups.append(Lookup(state[7:0] ^ value, unknown(f"entry{at}", 32)))
        state = lookups[-1].entry ^ claripy.LShR(state, 8)
    return ~state, lookups


def with_real_entries(example: Assignment, lookups: Sequence[Lookup]) -> Assignment:
    """The same input, with the entries that the table really has."""
    for lookup in lookups:
        example = Assignment({**example.values, str(lookup.entry.args[0]): TABLE[example.value(lookup.index)]})
    return example

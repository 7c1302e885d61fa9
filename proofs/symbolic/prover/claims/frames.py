"""The frame of a message, as `src/manual/wire.md` specifies it."""

from collections.abc import Sequence
from dataclasses import dataclass

from claripy.ast import BV

from ..checksum import Lookup, abstract_checksum
from ..solver import Assignment
from ..terms import bytes_of, unknown, word


@dataclass(frozen=True, eq=False)
class Frame:
    """Content, and any four bytes. They are the content's checksum exactly when `damage` is 0."""

    data: Sequence[BV]
    damage: BV
    lookups: Sequence[Lookup]

    @staticmethod
    def of(content: Sequence[BV], salt: int) -> "Frame":
        checksum, lookups = abstract_checksum(content)
        damage = unknown("damage", 32)
        return Frame([*content, *bytes_of(checksum ^ salt ^ damage)], damage, lookups)

    def fields(self) -> list[BV]:
        return [word(len(self.data)), *self.data]


def salt(tags: Sequence[BV]) -> int:
    """The salt of the default document, given the tags of a data type and a group."""
    tag, group = map(Assignment({}).value, tags)
    for number in (group, 0, 0):
        tag = _mix(tag, number)
    return (tag >> 32 ^ tag) % 2**32


def _mix(tag: int, number: int) -> int:
    mixed = (((tag << 23 | tag >> 41) ^ number) + 0x9E3779B97F4A7C15) % 2**64
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
    return mixed ^ mixed >> 31

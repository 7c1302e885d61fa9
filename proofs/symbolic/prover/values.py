"""Replicas and messages whose numbers are symbolic."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from claripy.ast import BV, Bool

from .model import MEMBERS, Clock, Heard, Stamp, within
from .terms import every, implies, pick, unknown, word

MAX_MESSAGES = 1 << 62
#: The most slots that a save may leave open in its round.
MAX_SLOTS = 1 << 16

ZERO_CLOCK = [word(0)] * 3
#: A document's id is 16 bytes, held as two words.
DEFAULT_DOCUMENT = [word(0)] * 2


def unknowns(name: str, count: int = 3) -> list[BV]:
    return [unknown(f"{name}[{at}]") for at in range(count)]


def is_clock(counts: Clock) -> Bool:
    """The invariant of a `VectorClock`."""
    return every(count <= MAX_MESSAGES for count in counts)


@dataclass(frozen=True, eq=False)
class Replica:
    """A replica that is not poisoned and keeps no message. Its fields are in the order of a save."""

    document: Sequence[BV]
    clock: Clock
    heard: Heard
    state: Sequence[BV]
    member: BV
    confirmed: Clock
    round_end: Clock

    @staticmethod
    def unknown(state_words: int) -> "Replica":
        clock = unknowns("clock")
        heard = [[clock[q] if q == by else unknown(f"heard[{by}][{q}]") for q in MEMBERS] for by in MEMBERS]
        document, state = unknowns("document", 2), unknowns("state", state_words)
        return Replica(document, clock, heard, state, unknown("receiver"), unknowns("confirmed"), unknowns("round_end"))

    @staticmethod
    def of(words: Sequence[BV]) -> "Replica":
        heard = [words[5:8], words[8:11], words[11:14]]
        return Replica(words[:2], words[2:5], heard, words[14:-7], words[-7], words[-6:-3], words[-3:])

    def words(self) -> list[BV]:
        heard = [count for row in self.heard for count in row]
        return [*self.document, *self.clock, *heard, *self.state, self.member, *self.confirmed, *self.round_end]

    def is_valid(self) -> Bool:
        """What `Replica::resume` asks of a save."""
        written = pick(self.clock, self.member)
        return every(
            [
                self.member < len(MEMBERS),
                is_clock(self.clock),
                is_clock(self.round_end),
                *(self.heard[q][q] == self.clock[q] for q in MEMBERS),
                *(within(row, self.clock) for row in self.heard),
                *(implies(self.clock[q] == 0, within(self.heard[q], ZERO_CLOCK)) for q in MEMBERS),
                *(count <= written for count in self.confirmed),
                pick(self.round_end, self.member) <= written + MAX_SLOTS,
            ]
        )


class Body(IntEnum):
    """The kinds of message, in the order of their serde form. `MANY` has two effects."""

    SKIP = 0
    ONE = 1
    MANY = 2
    JOIN = 3
    RETIRE = 4


@dataclass(frozen=True, eq=False)
class Message:
    document: Sequence[BV]
    stamp: Stamp
    body: Body
    #: The words of the effects, or the replica that joins or retires.
    content: Sequence[BV]

    @staticmethod
    def unknown(name: str, author: int, body: Body) -> "Message":
        """Any message of a data type whose effect is one word."""
        content = unknowns(f"{name}.content", {Body.SKIP: 0, Body.MANY: 2}.get(body, 1))
        return Message(unknowns(f"{name}.document", 2), Stamp(author, unknowns(f"{name}.past")), body, content)

    def fields(self, tags: Sequence[BV]) -> list[BV]:
        """Its serde form, given the tags of its data type and group."""
        length = [word(2)] if self.body == Body.MANY else []
        stamp = [word(self.stamp.sender), *self.stamp.known]
        return [*tags, *self.document, *stamp, word(self.body), *length, *self.content]

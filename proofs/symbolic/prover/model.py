"""The definitions of `Clock.agda` and `Stability.agda`, under their own names, for a group of three.

The model's numbers are unbounded. No count here is above 2⁶², so words of 64 bits never wrap.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from claripy.ast import BV, Bool

from .terms import every

MEMBERS = range(3)

Clock = Sequence[BV]
Heard = Sequence[Clock]


@dataclass(frozen=True, eq=False)
class Id:
    """A member's messages are numbered from 0 here, and from 1 in the library."""

    owner: int
    seq: BV


@dataclass(frozen=True, eq=False)
class Stamp:
    sender: int
    known: Clock


@dataclass(frozen=True, eq=False)
class Verdict:
    accepted: Bool
    duplicate: Bool
    early: Bool


@dataclass(frozen=True, eq=False)
class Order:
    identical: Bool
    earlier: Bool
    later: Bool
    concurrent: Bool


def tick(r: int, c: Clock) -> Clock:
    return [c[q] + 1 if q == r else c[q] for q in MEMBERS]


def holds(c: Clock, i: Id) -> Bool:
    return i.seq < c[i.owner]


def within(c: Clock, d: Clock) -> Bool:
    return every(c[q] <= d[q] for q in MEMBERS)


def id_of(s: Stamp) -> Id:
    return Id(s.sender, s.known[s.sender])


def after(s: Stamp) -> Clock:
    return tick(s.sender, s.known)


def covers(s: Stamp, i: Id) -> Bool:
    return holds(after(s), i)


def admit(s: Stamp, c: Clock) -> Verdict:
    applied, past_applied = holds(c, id_of(s)), within(s.known, c)
    return Verdict(accepted=~applied & past_applied, duplicate=applied, early=~applied & ~past_applied)


def compare(a: Stamp, b: Stamp) -> Order:
    first, second = covers(b, id_of(a)), covers(a, id_of(b))
    return Order(identical=first & second, earlier=first & ~second, later=~first & second, concurrent=~first & ~second)


def hear(st: Stamp, rows: Heard) -> Heard:
    return [after(st) if q == st.sender else rows[q] for q in MEMBERS]


def stable(rows: Heard, i: Id) -> Bool:
    return every(holds(rows[q], i) for q in MEMBERS)

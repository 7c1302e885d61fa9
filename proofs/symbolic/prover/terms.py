"""Symbolic words and bytes. Comparisons of claripy's terms are unsigned."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import cast

import claripy
from claripy.ast import BV, Bool

TRUE = claripy.true()
FALSE = claripy.false()


def word(value: int) -> BV:
    return claripy.BVV(value, 64)


@cache
def byte(value: int) -> BV:
    return claripy.BVV(value, 8)


def unknown(name: str, bits: int = 64) -> BV:
    return claripy.BVS(name, bits, explicit_name=True)


def constant(term: BV) -> int | None:
    return cast("int", term.args[0]) if term.op == "BVV" else None


def every(conditions: Iterable[Bool]) -> Bool:
    return claripy.And(TRUE, *conditions)


def some(conditions: Iterable[Bool]) -> Bool:
    return claripy.Or(FALSE, *conditions)


def implies(premise: Bool, conclusion: Bool) -> Bool:
    return claripy.Or(~premise, conclusion)


def iff(left: Bool, right: Bool) -> Bool:
    return implies(left, right) & implies(right, left)


def choose(condition: Bool, then: BV, otherwise: BV) -> BV:
    return claripy.If(condition, then, otherwise)


def equal(left: Sequence[BV], right: Sequence[BV]) -> Bool:
    return every(a == b for a, b in zip(left, right, strict=True))


def pick(items: Sequence[BV], index: BV) -> BV:
    """The item at an index, which must be in range."""
    result = items[-1]
    for at, item in enumerate(items[:-1]):
        result = choose(index == at, item, result)
    return result


def bytes_of(term: BV) -> list[BV]:
    """The bytes of a term, the least significant first."""
    return [term[low + 7 : low] for low in range(0, len(term), 8)]

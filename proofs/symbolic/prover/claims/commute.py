"""Property 4 for two concurrent messages of one effect each."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from claripy.ast import BV, Bool

from .. import model
from ..layout import Layout
from ..model import MEMBERS, Stamp
from ..native import Processor
from ..prove import Case, Outcome
from ..terms import TRUE, every, implies, unknown, word
from ..values import DEFAULT_DOCUMENT, MAX_MESSAGES, ZERO_CLOCK, Replica, is_clock, unknowns

#: A counter refuses every effect once its magnitude is this great.
_FULL = (2**62 - 2**21) << 64


@dataclass(frozen=True, eq=False)
class Shape:
    """A family of states, in their serde form."""

    name: str
    fields: Sequence[BV]
    #: Where an effect must stay valid after a concurrent one.
    has_room: Bool = TRUE


@dataclass(frozen=True, eq=False)
class Subject:
    """A data type, by its name in the harness."""

    name: str
    shapes: Sequence[Shape]
    #: The families of effects, in their serde form, given a name for their unknowns.
    effects: Callable[[str], Mapping[str, Sequence[BV]]]


def counter() -> Subject:
    total, room = unknown("sum", 128), _FULL - 2**64
    return Subject("counter", [Shape("any sum", [total], total.SLT(room) & total.SGT(-room))], _one_word)


def grow_only_counter() -> Subject:
    total = unknown("sum", 128)
    return Subject("grow_only", [Shape("any sum", [total], total < _FULL - 2**64)], _one_word)


def lww_register() -> Subject:
    shapes = [Shape("no write", [word(0)]), Shape("any write", [word(1), *unknowns("held")])]
    return Subject("lww", shapes, lambda name: {"a write": [unknown(f"{name}.time"), unknown(f"{name}.value")]})


def mv_register() -> Subject:
    """An entry is an author, a number and a value. There is room for three."""
    return Subject("mv", _tables(range(4)), _one_word)


def or_set(sizes: Iterable[int]) -> Subject:
    """An entry is an element, an author and a number. There is room for three."""
    return Subject("or_set", _tables(sizes), _set_effects)


def _set_effects(name: str) -> dict[str, list[BV]]:
    element = unknown(f"{name}.element")
    return {"an add": [word(0), element], "a remove": [word(1), element]}


def _one_word(name: str) -> dict[str, list[BV]]:
    return {"an effect": [unknown(f"{name}.effect")]}


def _tables(sizes: Iterable[int]) -> list[Shape]:
    return [Shape(f"{size} entries", [word(size), *unknowns("entries", 3 * size)]) for size in sizes]


def commute(processor: Processor, subject: Subject, authors: Iterable[tuple[int, int]]) -> Iterator[Case]:
    layout = Layout(processor, subject.name, 0)
    firsts, seconds = subject.effects("first").items(), subject.effects("second").items()
    for shape, (one, other), (a, first), (b, second) in product(subject.shapes, authors, firsts, seconds):
        stamps = [Stamp(one, unknowns("first.past")), Stamp(other, unknowns("second.past"))]
        title = f"{a} by {one} and {b} by {other} on {shape.name}"
        yield _commute(title, layout, shape, stamps, [*first, *second])


def _commute(title: str, layout: Layout, shape: Shape, stamps: Sequence[Stamp], effects: Sequence[BV]) -> Case:
    history = unknowns("history")
    # Two authors' messages that both have a token for one history are concurrent.
    tokens = [model.admit(stamp, history).accepted & (model.id_of(stamp).seq < MAX_MESSAGES) for stamp in stamps]

    def judge(outcome: Outcome) -> dict[str, Bool]:
        valid, stay_valid, same = (flag == 1 for flag in outcome.words[:3])
        return {
            "both orders give equal states": implies(valid, same),
            "each effect is valid after the other": implies(valid & shape.has_room, stay_valid),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        return {f"valid {title}": (outcome.words[0] == 1) & shape.has_room}

    fields = [*history, *effects, *shape.fields]
    premise, hosts = is_clock(history) & every(tokens), [host(stamp) for stamp in stamps] * 2
    return Case(title, f"commute_{layout.data_type}", fields, premise, judge, situations, layout, hosts, observed=False)


def host(stamp: Stamp) -> Replica:
    """A replica whose next message has the stamp."""
    heard = [[stamp.known[q] if q == by else word(0) for q in MEMBERS] for by in MEMBERS]
    return Replica(DEFAULT_DOCUMENT, stamp.known, heard, [], word(stamp.sender), ZERO_CLOCK, ZERO_CLOCK)

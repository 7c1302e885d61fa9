"""The bounded counter's additions and gifts."""

from collections.abc import Iterator, Sequence
from itertools import product

from claripy import Concat
from claripy.ast import BV, Bool

from .. import model
from ..layout import Layout
from ..model import MEMBERS, Stamp
from ..native import Processor
from ..prove import Case, Outcome
from ..terms import implies, unknown, word
from ..values import MAX_MESSAGES, is_clock, unknowns
from .commute import Shape, Subject, host

#: The bounds of the harness's counter.
_LOWER, _UPPER = -7, 7
#: Enough for the value and the rights of any valid state. The solver is too slow on sums of wider numbers.
_BITS = 4


def concurrent() -> Subject:
    """Member 0 adds, while member 2 adds or gives it rights. Both have rights, and the third has none."""

    def effects(name: str) -> dict[str, list[BV]]:
        return _addition(name) | ({} if name == "first" else _gift(name, word(0)))

    return Subject("bounded", [_shape([0, 2])], effects)


def _shape(holders: Sequence[int]) -> Shape:
    """A counter that has had no claim. An account is a member, its rights to subtract and to add, and no claim."""
    accounts = [[word(q), _rights(f"down[{q}]"), _rights(f"up[{q}]"), word(0)] for q in holders]
    value = unknown("value", _BITS).sign_extend(128 - _BITS)
    fields = [value, word(0), word(len(holders)), *(term for one in accounts for term in one)]
    return Shape(f"the rights of {list(holders)}", fields)


def _rights(name: str) -> BV:
    return unknown(name, _BITS).zero_extend(128 - _BITS)


def _amount(name: str) -> BV:
    """Any that is allowed, and the least that are not."""
    return unknown(f"{name}.amount", _BITS + 1).sign_extend(63 - _BITS)


def _addition(name: str) -> dict[str, list[BV]]:
    return {"an addition": [word(0), _amount(name)]}


def _gift(name: str, to: BV) -> dict[str, list[BV]]:
    return {"a gift": [word(1), to, _amount(name)]}


def keeps_bounds(processor: Processor) -> Iterator[Case]:
    """Member 0 adds, or gives to any replica. It alone has rights, or all have."""
    layout, effects = Layout(processor, "bounded", 0), _addition("effect") | _gift("effect", unknown("to"))
    for shape, (kind, effect) in product([_shape([0]), _shape(MEMBERS)], effects.items()):
        yield _keeps_bounds(f"{kind} on {shape.name}", layout, shape, Stamp(0, unknowns("past")), effect)


def _keeps_bounds(title: str, layout: Layout, shape: Shape, stamp: Stamp, effect: Sequence[BV]) -> Case:
    history = unknowns("history")
    premise = is_clock(history) & model.admit(stamp, history).accepted & (model.id_of(stamp).seq < MAX_MESSAGES)

    def judge(outcome: Outcome) -> dict[str, Bool]:
        applied, value = outcome.words[0] == 1, Concat(*outcome.words[2:4])
        return {
            "the value is within its bounds": implies(applied, value.SGT(_LOWER - 1) & value.SLT(_UPPER + 1)),
            "the state stays valid": implies(applied, outcome.words[1] == 1),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        applied, value, before = outcome.words[0] == 1, Concat(*outcome.words[2:4]), shape.fields[0]
        return {
            f"valid {title}": applied,
            "a step to the lower bound": applied & (value == _LOWER) & (value != before),
            "a step to the upper bound": applied & (value == _UPPER) & (value != before),
        }

    fields = [*history, *effect, *shape.fields]
    return Case(title, "keep_bound", fields, premise, judge, situations, layout, [host(stamp)], observed=False)

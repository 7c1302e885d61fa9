"""`Context::is_stable`, against `Stable (hear st rows)` of the model, which is what `Fixed.tidy` asks."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from claripy.ast import Bool

from .. import model
from ..layout import Layout
from ..model import MEMBERS, Id, Stamp
from ..native import Processor
from ..prove import Case, Outcome
from ..terms import iff, unknown, word
from ..values import MAX_MESSAGES, Body, Message, Replica, is_clock, unknowns
from .tokens import stamp_is_admissible


def stability(processor: Processor) -> Iterator[Case]:
    layout = Layout(processor, "asker", 1)
    for author, owner, own in product(MEMBERS, MEMBERS, (False, True)):
        yield _stability(layout, author, Id(owner, unknown("seq")), own=own)


def _stability(layout: Layout, author: int, asked: Id, *, own: bool) -> Case:
    """Asks during the replica's own update, or else while it applies another's message."""
    replica, fields = Replica.unknown(1), [word(asked.owner), asked.seq + 1]
    if own:
        replica = replace(replica, member=word(author))
        entry, stamp = "stable_on_update", Stamp(author, replica.clock)
        premise = replica.clock[author] < MAX_MESSAGES
    else:
        entry, stamp = "stable_on_delivery", Stamp(author, unknowns("past"))
        premise = is_clock(stamp.known) & stamp_is_admissible(replica, stamp)
        fields = Message(replica.document, stamp, Body.ONE, fields).fields(layout.tags)
    stable = model.stable(model.hear(stamp, replica.heard), asked)

    def judge(outcome: Outcome) -> dict[str, Bool]:
        return {"stable exactly when the model says so": iff(outcome.words[0] == 1, stable)}

    def situations(outcome: Outcome) -> dict[str, Bool]:
        return {f"{entry} gives {answer}": outcome.words[0] == answer for answer in (0, 1)}

    # No message has the number 0.
    premise &= replica.is_valid() & (asked.seq + 1 != 0)
    name = f"{entry} by {author}, of a message of {asked.owner}"
    return Case(name, entry, fields, premise, judge, situations, layout, [replica])

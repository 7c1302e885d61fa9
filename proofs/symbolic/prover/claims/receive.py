"""The typed `receive`, on the frame of a message with one effect."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import claripy
from claripy.ast import BV, Bool

from .. import model
from ..layout import Layout
from ..model import MEMBERS, Stamp
from ..native import Processor
from ..prove import Case, Outcome
from ..terms import byte, choose, equal, every, iff, implies, unknown, word
from ..values import DEFAULT_DOCUMENT, MAX_MESSAGES, Body, Message, Replica, is_clock
from .frames import Frame, salt
from .tokens import PROBE_WORDS, Answer, applied, changes, each_of, is_admissible, says

#: The harness's Ben receives, and declares that the message is Ada's first of the round.
ADA, BEN = 0, 1
#: The first byte of a frame with one effect, less its author.
_HEAD = 0x50


def receive(processor: Processor, lengths: Iterable[Sequence[int]]) -> Iterator[Case]:
    """`lengths` gives the bytes of each count."""
    layout = Layout(processor, "probe", PROBE_WORDS)
    for each, author, concurrent in product(lengths, MEMBERS, (False, True)):
        yield _receive(layout, author, each, concurrent=concurrent)


def _receive(layout: Layout, author: int, lengths: Sequence[int], *, concurrent: bool) -> Case:
    """If `concurrent`, Ben first writes a message that Ada has not seen."""
    counts = [unknown(f"past[{q}]", 7 * length) for q, length in enumerate(lengths)]
    effect = unknown("effect", 7)
    stamp = Stamp(author, [_widen(count) for count in counts])
    message = Message(DEFAULT_DOCUMENT, stamp, Body.ONE, [_widen(effect)])
    content = [byte(_HEAD | author), *(each for number in [*counts, effect] for each in _varint(number))]
    frame = Frame.of(content, salt(layout.tags))

    start = replace(Replica.unknown(PROBE_WORDS), document=DEFAULT_DOCUMENT, member=word(BEN))
    round_end = model.tick(ADA, model.tick(BEN, start.clock) if concurrent else start.clock)
    before = replace(start, round_end=[choose(count > MAX_MESSAGES, word(MAX_MESSAGES), count) for count in round_end])
    if concurrent:
        before = applied(before, Message(DEFAULT_DOCUMENT, Stamp(BEN, start.clock), Body.SKIP, []))
    entry = "receive_concurrent" if concurrent else "receive"
    intact = frame.damage == 0
    declared = equal(stamp.known, start.clock) & claripy.BoolV(author == ADA)
    token, after = intact & declared & is_admissible(before, message), applied(before, message)
    late = model.admit(stamp, before.clock).duplicate

    def judge(outcome: Outcome) -> dict[str, Bool]:
        return {
            "applied exactly when intact, declared and admissible": iff(says(outcome, Answer.TOKEN), token),
            "`Late` only for a duplicate": implies(says(outcome, Answer.DUPLICATE), late),
            # Ben keeps the message that he writes.
            **({} if concurrent else {"no other byte changes": outcome.rest_is_same}),
            **changes(outcome, before, after, token),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        refusals = each_of(outcome, Answer.DUPLICATE, Answer.UNEXPECTED, Answer.UNDECODABLE, Answer.INVALID)
        return {**refusals, f"{entry} applies counts of {list(lengths)} bytes": token}

    premises = [
        start.is_valid(),
        model.within(start.round_end, start.clock),
        is_clock(stamp.known),
        *(count[: len(count) - 7] != 0 for count in counts if len(count) > 7),
        *([start.clock[BEN] < MAX_MESSAGES] if concurrent else []),
    ]
    name = f"{entry}, with counts of {list(lengths)} bytes by {author}"
    return Case(name, entry, frame.fields(), every(premises), judge, situations, layout, [start], frame.lookups)


def _widen(number: BV) -> BV:
    return number.zero_extend(64 - len(number))


def _varint(number: BV) -> list[BV]:
    """Seven bits in each byte, and the eighth set in all but the last."""
    last = len(number) - 7
    return [claripy.Concat(claripy.BVV(int(low < last), 1), number[low + 6 : low]) for low in range(0, last + 1, 7)]

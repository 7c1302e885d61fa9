"""`admit`, `admit_pair` and `compare`, against `admit` and `compare` of the model."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import IntEnum, auto
from itertools import product

from claripy.ast import BV, Bool

from .. import model
from ..layout import Layout
from ..model import MEMBERS, Clock, Stamp
from ..native import Processor
from ..prove import Case, Outcome
from ..terms import FALSE, choose, equal, every, iff, implies, pick, some, unknown, word
from ..values import MAX_MESSAGES, Body, Message, Replica, is_clock

#: The harness's `Probe` holds the number of effects applied, the last, and the one before.
PROBE_WORDS = 3

#: Those of the first and of the second message.
Bodies = Iterable[tuple[Body, Body]]
Authors = Iterable[tuple[int, int]]


class Answer(IntEnum):
    """The first word of a report. The harness has the same list."""

    TOKEN = 1
    DUPLICATE = auto()
    EARLY = auto()
    FORK = auto()
    OTHER_DOCUMENT = auto()
    INVALID = auto()
    BEFORE = auto()
    AFTER = auto()
    SAME = auto()
    CONCURRENT = auto()
    UNEXPECTED = auto()
    UNDECODABLE = auto()
    OTHER = auto()


def says(outcome: Outcome, answer: Answer) -> Bool:
    return outcome.words[0] == answer.value


def each_of(outcome: Outcome, *answers: Answer) -> dict[str, Bool]:
    return {answer.name: says(outcome, answer) for answer in answers}


def stamp_is_admissible(replica: Replica, stamp: Stamp) -> Bool:
    """The model accepts the stamp, and it meets the three side conditions."""
    return every(
        [
            model.admit(stamp, replica.clock).accepted,
            replica.member != stamp.sender,
            model.id_of(stamp).seq < MAX_MESSAGES,
            model.within(replica.heard[stamp.sender], stamp.known),
        ]
    )


def is_admissible(replica: Replica, message: Message) -> Bool:
    """So is its stamp, it is of this document, it changes no membership, and `Probe` finds its effects valid."""
    valid = FALSE if message.body in (Body.JOIN, Body.RETIRE) else every(each & 1 == 0 for each in message.content)
    return stamp_is_admissible(replica, message.stamp) & equal(message.document, replica.document) & valid


def applied(replica: Replica, message: Message) -> Replica:
    """The model's replica after a message."""
    state = replica.state
    for effect in message.content:
        state = [state[0] + 1, effect, state[1]]
    stamp = message.stamp
    return replace(
        replica, clock=model.tick(stamp.sender, replica.clock), heard=model.hear(stamp, replica.heard), state=state
    )


def changes(outcome: Outcome, before: Replica, after: Replica, applies: Bool) -> dict[str, Bool]:
    """The replica is `after` if something is applied, and else `before`."""
    (found,) = outcome.replicas
    return {
        "applying changes what the model does": implies(applies, equal(found.words(), after.words())),
        "otherwise nothing changes": implies(~applies, equal(found.words(), before.words())),
    }


def admit(processor: Processor, bodies: Iterable[Body]) -> Iterator[Case]:
    layout = Layout(processor, "probe", PROBE_WORDS)
    return (_admit(layout, Message.unknown("message", author, body)) for body in bodies for author in MEMBERS)


def _admit(layout: Layout, message: Message) -> Case:
    replica, stamp, spend = Replica.unknown(PROBE_WORDS), message.stamp, unknown("spend", 8)
    verdict, token = model.admit(stamp, replica.clock), is_admissible(replica, message)
    here, own = equal(message.document, replica.document), replica.member == stamp.sender
    in_range = model.id_of(stamp).seq < MAX_MESSAGES
    # A replica has applied all that it wrote, so a stamp that shows more is from a fork.
    no_fork = pick(stamp.known, replica.member) <= pick(replica.clock, replica.member)
    duplicate = here & verdict.duplicate & implies(own, model.within(stamp.known, replica.clock))
    early = here & verdict.early & ~own & in_range & no_fork
    name = [word(stamp.sender), model.id_of(stamp).seq + 1]
    after, gap = applied(replica, message), _first_gap(replica.clock, stamp.known)

    def judge(outcome: Outcome) -> dict[str, Bool]:
        return {
            "a token exactly when admissible": iff(says(outcome, Answer.TOKEN), token),
            "`OtherDocument` exactly when it is": iff(says(outcome, Answer.OTHER_DOCUMENT), ~here),
            "`Duplicate` exactly when it is": iff(says(outcome, Answer.DUPLICATE), duplicate),
            "`Early` exactly when it is": iff(says(outcome, Answer.EARLY), early),
            "they name the message": implies(duplicate | early, equal(outcome.words[1:3], name)),
            "`Early` names the first gap": implies(early, equal(outcome.words[3:6], gap)),
            "no other byte changes": outcome.rest_is_same,
            "the replica stays valid": outcome.replicas[0].is_valid(),
            **changes(outcome, replica, after, token & (spend != 0)),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        refusals = (Answer.DUPLICATE, Answer.EARLY, Answer.FORK, Answer.OTHER_DOCUMENT, Answer.INVALID)
        return {**each_of(outcome, *refusals), "spent": token & (spend != 0), "dropped": token & (spend == 0)}

    premise = replica.is_valid() & is_clock(stamp.known)
    fields = [*message.fields(layout.tags), spend]
    return Case(_describe(message), "admit", fields, premise, judge, situations, layout, [replica])


def _first_gap(held: Clock, wanted: Clock) -> list[BV]:
    gap = [word(0)] * 3
    for q in reversed(MEMBERS):
        lacking = [word(q), held[q] + 1, wanted[q]]
        gap = [choose(held[q] < wanted[q], new, old) for new, old in zip(lacking, gap, strict=True)]
    return gap


def admit_pair(processor: Processor, bodies: Bodies, authors: Authors) -> Iterator[Case]:
    layout = Layout(processor, "probe", PROBE_WORDS)
    return (_admit_pair(layout, first, second) for first, second in _pairs(bodies, authors))


def _admit_pair(layout: Layout, first: Message, second: Message) -> Case:
    replica, spend = Replica.unknown(PROBE_WORDS), unknown("spend", 8)
    concurrent = model.compare(first.stamp, second.stamp).concurrent
    token = concurrent & is_admissible(replica, first) & is_admissible(replica, second)
    after = applied(applied(replica, first), second)

    def judge(outcome: Outcome) -> dict[str, Bool]:
        return {
            "a token exactly when both are admissible and concurrent": iff(says(outcome, Answer.TOKEN), token),
            "no other byte changes": outcome.rest_is_same,
            **changes(outcome, replica, after, token & (spend != 0)),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        only_second = concurrent & is_admissible(replica, first) & ~token
        refusals = each_of(outcome, Answer.DUPLICATE, Answer.EARLY, Answer.INVALID, Answer.OTHER)
        return {**refusals, "spent": token & (spend != 0), "only the second refused": only_second}

    premise = replica.is_valid() & is_clock(first.stamp.known) & is_clock(second.stamp.known)
    fields = [*first.fields(layout.tags), *second.fields(layout.tags), spend]
    return Case(_describe(first, second), "admit_pair", fields, premise, judge, situations, layout, [replica])


def compare(processor: Processor, bodies: Bodies, authors: Authors) -> Iterator[Case]:
    layout = Layout(processor, "probe", PROBE_WORDS)
    return (_compare(layout, first, second) for first, second in _pairs(bodies, authors))


def _compare(layout: Layout, first: Message, second: Message) -> Case:
    order, here = model.compare(first.stamp, second.stamp), equal(first.document, second.document)
    fields = first.fields(layout.tags), second.fields(layout.tags)
    same = equal(*fields) if first.body == second.body else FALSE

    def judge(outcome: Outcome) -> dict[str, Bool]:
        witness = says(outcome, Answer.CONCURRENT)
        refused = some(each_of(outcome, Answer.FORK, Answer.INVALID).values())
        return {
            "a witness exactly when concurrent": iff(witness, here & order.concurrent),
            "the witness holds these messages": implies(witness, outcome.words[1] == 1),
            "`Before` exactly when earlier": iff(says(outcome, Answer.BEFORE), here & order.earlier),
            "`After` exactly when later": iff(says(outcome, Answer.AFTER), here & order.later),
            "`Same` exactly when equal": iff(says(outcome, Answer.SAME), same),
            "unequal messages that cover each other are refused": iff(refused, here & order.identical & ~same),
            "`OtherDocument` exactly when it is": iff(says(outcome, Answer.OTHER_DOCUMENT), ~here),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        relations = (Answer.BEFORE, Answer.AFTER, Answer.SAME, Answer.CONCURRENT)
        return each_of(outcome, *relations, Answer.FORK, Answer.INVALID, Answer.OTHER_DOCUMENT)

    premise = is_clock(first.stamp.known) & is_clock(second.stamp.known)
    return Case(_describe(first, second), "compare", [*fields[0], *fields[1]], premise, judge, situations)


def _pairs(bodies: Bodies, authors: Authors) -> Iterator[tuple[Message, Message]]:
    for (first, second), (one, other) in product(bodies, authors):
        yield Message.unknown("first", one, first), Message.unknown("second", other, second)


def _describe(*messages: Message) -> str:
    return " and ".join(f"{message.body.name} by {message.stamp.sender}" for message in messages)

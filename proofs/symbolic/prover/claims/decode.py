"""`Message::decode` for a counter, on any bytes."""

from collections.abc import Iterable, Iterator, Sequence

from claripy.ast import BV, Bool

from ..checksum import Lookup
from ..layout import Layout
from ..native import Processor
from ..prove import Case, Outcome
from ..terms import FALSE, TRUE, byte, equal, every, implies, unknown, word
from .frames import Frame, salt

#: The first word of a report.
_DECODED, _WRONG_CHECKSUM, _REFUSED = 1, 2, 3
_CHECKSUM = 4


def any_bytes(processor: Processor, longest: int) -> Iterator[Case]:
    """Every frame of up to `longest` bytes."""
    mixed = salt(Layout(processor, "counter", 0).tags)
    for length in range(_CHECKSUM):
        yield _decode(f"{length} bytes", _unknown_bytes(length), FALSE, [], TRUE)
    for length in range(_CHECKSUM, longest + 1):
        frame = Frame.of(_unknown_bytes(length - _CHECKSUM), mixed)
        yield _decode(f"{length} bytes", frame.data, frame.damage == 0, frame.lookups, TRUE)


def any_amount(processor: Processor, lengths: Iterable[int]) -> Iterator[Case]:
    """Frames of one effect, with three counts of one byte, and then any bytes in the place of the amount."""
    mixed = salt(Layout(processor, "counter", 0).tags)
    for length in lengths:
        content = _unknown_bytes(4 + length)
        premise = (content[0] & 0xF0 == byte(0x50)) & every(count < 0x80 for count in content[1:4])
        frame = Frame.of(content, mixed)
        yield _decode(f"an amount of {length} bytes", frame.data, frame.damage == 0, frame.lookups, premise)


def _unknown_bytes(length: int) -> list[BV]:
    return [unknown(f"byte[{at:02}]", 8) for at in range(length)]


def _decode(name: str, data: Sequence[BV], intact: Bool, lookups: Sequence[Lookup], premise: Bool) -> Case:
    def judge(outcome: Outcome) -> dict[str, Bool]:
        decoded, wrong_checksum = outcome.words[0] == _DECODED, outcome.words[0] == _WRONG_CHECKSUM
        same = (outcome.words[1] == len(data)) & equal(outcome.frame[: len(data)], data)
        return {
            "a message encodes to the bytes that it was read from": implies(decoded, same),
            "a message has the right checksum": implies(decoded, intact),
            "`Checksum` only for a wrong one": implies(wrong_checksum, ~intact),
        }

    def situations(outcome: Outcome) -> dict[str, Bool]:
        return {f"answer {answer}": outcome.words[0] == answer for answer in (_DECODED, _WRONG_CHECKSUM, _REFUSED)}

    return Case(name, "decode", [word(len(data)), *data], premise, judge, situations, lookups=lookups)

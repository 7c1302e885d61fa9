"""Where the fields of a replica lie in memory.

A replica with given counts can be had only from a save, whose varints would fork a path for each length of each count.
So the library resumes one save natively, and unknowns are put in the place of its numbers. The place of a field is
the one at which a changed bit changes that field, and no other, in the replica's own save.
"""

from collections.abc import Sequence

from claripy.ast import BV, Bool

from .checksum import checksum
from .memory import Cell, join
from .native import OUTPUT_WORDS, Processor
from .solver import UnprovedError
from .terms import byte, every, word
from .values import Replica

#: More than any replica of the harness takes.
_ROOM = 4096
#: The bytes of a save before its document: the kind, the version and two tags.
_LABEL = 18


class Layout:
    """The replicas of one data type of the harness, whose state is saved as `state_words` numbers."""

    def __init__(self, processor: Processor, data_type: str, state_words: int) -> None:
        self._processor, self.data_type = processor, data_type
        new, output = processor.call(f"start_{data_type}", bytes(_ROOM), b"")
        self.size = int.from_bytes(output[:8], "little")
        self._label = self._save(new)[:_LABEL]
        #: The tags of the data type and of the group.
        self.tags = [word(int.from_bytes(self._label[at : at + 8], "big")) for at in (2, 10)]
        sample = _sample(state_words)
        self._image = self.resume(sample)
        self._places = [self._find(sample, field) for field in range(len(sample))]
        self._rest = [at for at in range(self.size) if not any(0 <= at - place < 8 for place in self._places)]

    def resume(self, words: Sequence[int]) -> bytes:
        """The replica that the library makes of a save with these fields."""
        save = self._encode(words)
        fields = save[_LABEL : _LABEL + 16] + len(save).to_bytes(8, "little") + save
        image, output = self._processor.call(f"resume_{self.data_type}", bytes(self.size), fields)
        if output[0] != 1:
            raise UnprovedError(f"the library refuses the save of {words}")
        return image

    def lay_out(self, replica: Replica) -> list[BV]:
        """The memory of a replica."""
        fields = dict(zip(self._places, replica.words(), strict=True))
        terms: list[BV] = []
        at = 0
        while at < self.size:
            terms.append(fields[at] if at in fields else byte(self._image[at]))
            at += len(terms[-1]) // 8
        return terms

    def read(self, cells: list[Cell]) -> Replica:
        return Replica.of([join(cells[at : at + 8]) for at in self._places])

    def rest_is_same(self, before: list[Cell], after: list[Cell]) -> Bool:
        """Whether every byte that is in no field, such as the poison flag and the kept messages, is as it was."""
        rest = [(join([before[at]]), join([after[at]])) for at in self._rest]
        return every(old == new for old, new in rest if old is not new)

    def _save(self, image: bytes) -> bytes:
        _, output = self._processor.call(f"save_{self.data_type}", image, b"")
        return output[8 * OUTPUT_WORDS :][: int.from_bytes(output[:8], "little")]

    def _encode(self, words: Sequence[int]) -> bytes:
        document = b"".join(half.to_bytes(8, "little") for half in words[:2])
        kept = 0
        content = self._label + document + b"".join(map(_varint, [*words[2:], kept]))
        return content + checksum(content).to_bytes(4, "little")

    def _find(self, sample: Sequence[int], field: int) -> int:
        wanted = self._encode([value ^ (at == field) for at, value in enumerate(sample)])
        image, marker = self._image, sample[field].to_bytes(8, "little")
        found = [at for at in range(self.size) if image.startswith(marker, at)]
        places = [at for at in found if self._save(image[:at] + bytes([image[at] ^ 1]) + image[at + 1 :]) == wanted]
        if len(places) != 1:
            raise UnprovedError(f"word {field} of a save lies at {places} in a replica, and not at one place")
        return places[0]


def _sample(state_words: int) -> list[int]:
    """The fields of a valid replica, with numbers that are easy to find."""
    numbers = iter(range(0x0123_4567_89AB_CDEF, 0, -0x0001_0101_0101_0101))
    clock = [next(numbers) for _ in range(3)]
    heard = [clock[q] if q == by else next(numbers) for by in range(3) for q in range(3)]
    document, state, rest = ([next(numbers) for _ in range(count)] for count in (2, state_words, 6))
    return [*document, *clock, *heard, *state, 2, *rest]


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)

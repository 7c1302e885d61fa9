"""Bugs that the claims must find. They are planted in a copy of the library."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .prove import NO_PANIC
from .solver import UnprovedError


@dataclass(frozen=True)
class Bug:
    claim: str
    #: The property of that claim which it breaks.
    breaks: str
    description: str
    file: str
    right: str
    wrong: str

    def plant(self, sources: Path) -> None:
        path = sources / self.file
        text = path.read_text()
        if text.count(self.right) != 1:
            raise UnprovedError(f"`{self.right}` must occur once in src/{self.file}: update prover/planted.py")
        path.write_text(text.replace(self.right, self.wrong))


_COMMUTE = "both orders give equal states"

#: The bugs of one group share a build, so none of them may break the property that another names.
GROUPS: Sequence[Sequence[Bug]] = [
    [
        Bug(
            "admit",
            "a token exactly when admissible",
            "clocks are compared in 32 bits",
            "clock/counts.rs",
            "held >= wanted",
            "*held as u32 >= *wanted as u32",
        ),
        Bug(
            "compare",
            "a witness exactly when concurrent",
            "a later message is taken for a concurrent one",
            "replica/compare.rs",
            "(false, true) => Ok(Relation::After)",
            "(false, true) => Ok(Relation::Concurrent(RuntimeConcurrent(self, other)))",
        ),
        Bug(
            "stability",
            "stable exactly when the model says so",
            "the third member is not asked",
            "crdt/context.rs",
            "(0..members)",
            "(0..members.min(2))",
        ),
        Bug(
            "counter",
            _COMMUTE,
            "the sum stops at the least `i64`",
            "types/counter.rs",
            "self.0.wrapping_add(i128::from(*amount))",
            "self.0.wrapping_add(i128::from(*amount)).max(i64::MIN.into())",
        ),
        Bug(
            "grow-only-counter",
            _COMMUTE,
            "the sum is read in 64 bits",
            "types/counter.rs",
            "self.0.wrapping_add(u128::from(*amount))",
            "u128::from(self.0 as u64) + u128::from(*amount)",
        ),
        Bug(
            "lww-register",
            _COMMUTE,
            "the author breaks no tie",
            "types/lww_register.rs",
            "Some(written) > self.written()",
            "Some(written.time()) > self.written().map(Lamport::time)",
        ),
        Bug(
            "mv-register",
            _COMMUTE,
            "a write drops one that it has not quite seen",
            "types/mv_register.rs",
            "MessageId::new(*author, *number)",
            "MessageId::new(*author, number.saturating_sub(1))",
        ),
        Bug(
            "or-set",
            _COMMUTE,
            "a remove drops adds that it has not seen",
            "types/or_set.rs",
            "|id| delivery.has_seen(*id), add",
            "|id| add.is_none() || delivery.has_seen(*id), add",
        ),
        Bug(
            "bounded-counter",
            _COMMUTE,
            "a gain is not added to the rights held",
            "types/bounded_counter/crdt.rs",
            "account.rights = account.rights.plus(gain)",
            "account.rights = Rights(account.rights.0.max(gain.0), account.rights.plus(gain).1)",
        ),
        Bug(
            "decode",
            "a message encodes to the bytes that it was read from",
            "a number may be padded",
            "wire/reader.rs",
            "if byte == 0 {",
            "if false {",
        ),
    ],
    [
        Bug(
            "admit",
            "applying changes what the model does",
            "the author's row is not updated",
            "replica/kernel/admit.rs",
            "self.matrix.record(message.id,",
            "let _ = (message.id,",
        ),
        Bug(
            "admit-pair",
            "a token exactly when both are admissible and concurrent",
            "the second message is not checked",
            "replica/kernel/admit.rs",
            "self.check(second, &second.past,",
            "self.check(first, &first.past,",
        ),
        Bug(
            "receive",
            "applied exactly when intact, declared and admissible",
            "only the id is compared with the declared stamp",
            "wire/receive.rs",
            "|| !has_declared_past ||",
            "|| !has_declared_past && message.id != expected ||",
        ),
        Bug(
            "bounds",
            "the value is within its bounds",
            "the rights to subtract may be overdrawn",
            "types/bounded_counter/mod.rs",
            "self.0.checked_sub(other.0)?",
            "self.0.saturating_sub(other.0)",
        ),
        Bug(
            "decode",
            NO_PANIC,
            "a frame is taken to have a first byte",
            "wire/message.rs",
            "*frame.first().ok_or(DecodeError::Truncated)?",
            "frame[0]",
        ),
    ],
]

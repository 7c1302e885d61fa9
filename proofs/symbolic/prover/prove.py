"""Judges every path of a claim, and runs an input of each path without angr."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from claripy.ast import BV, Bool

from .checksum import Lookup, with_real_entries
from .layout import Layout
from .machine import ARGUMENTS, End, Machine
from .memory import Cell, join, split
from .native import INPUT_SIZE, OUTPUT_SIZE, OUTPUT_WORDS, Processor
from .solver import Assignment, UnprovedError
from .terms import byte, every, unknown
from .values import Replica

#: The property that every claim has.
NO_PANIC = "no panic"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a call has left behind."""

    words: Sequence[BV]
    frame: Sequence[BV]
    replicas: Sequence[Replica]
    #: Whether the replicas are as they were outside their fields.
    rest_is_same: Bool


@dataclass(frozen=True, eq=False)
class Case:
    """A call of the harness with symbolic arguments, and what must be true after it."""

    name: str
    entry: str
    fields: Sequence[BV]
    premise: Bool
    #: The properties of an outcome, by name.
    judge: Callable[[Outcome], Mapping[str, Bool]]
    #: The situations that some case of the claim must reach, by name.
    situations: Callable[[Outcome], Mapping[str, Bool]]
    layout: Layout | None = None
    replicas: Sequence[Replica] = ()
    lookups: Sequence[Lookup] = ()
    #: Whether the outcome holds the replicas.
    observed: bool = True


@dataclass(frozen=True)
class Counterexample:
    """An input on which the harness itself has broken some properties."""

    case: str
    broken: Sequence[str]
    values: Mapping[str, int]


def prove(cases: Iterable[Case], machine: Machine, processor: Processor) -> int | Counterexample:
    """The number of paths, if every property holds on each."""
    paths, reached = 0, dict[str, bool]()
    for case in cases:
        call = _Call(case, processor)
        for end in machine.paths(case.entry, call.buffers, case.premise, case.lookups):
            paths += 1
            if end.panicked:
                return call.confirm_panic(end)
            outcome = call.outcome_of(end)
            broken, situations = call.conditions(outcome)
            fault = end.search.find(broken)
            if fault is not None:
                return call.confirm_fault(with_real_entries(fault, end.state.lookups))
            call.compare(outcome, with_real_entries(end.search.example, end.state.lookups))
            for name, condition in situations.items():
                reached[name] = reached.get(name, False) or end.search.find(condition) is not None
    if not reached or not all(reached.values()):
        raise UnprovedError(f"no path reaches {[name for name in reached if not reached[name]]}")
    return paths


def only(name: str, case: Case) -> Case:
    """The case with one of its properties."""
    return replace(case, judge=lambda outcome: {} if name == NO_PANIC else {name: case.judge(outcome)[name]})


class _Call:
    """One case, as memory for angr and as bytes for the processor."""

    def __init__(self, case: Case, processor: Processor) -> None:
        self._case, self._processor = case, processor
        replicas = [case.layout.lay_out(replica) for replica in case.replicas] if case.layout else []
        self._before = [split(replica) for replica in replicas]
        padding = [byte(0)] * (INPUT_SIZE - len(split(case.fields)))
        memory = [term for replica in replicas for term in replica]
        self.buffers = [memory, [*case.fields, *padding], [byte(0)] * OUTPUT_SIZE]
        self._conditions: dict[tuple[int, ...], tuple[Outcome, Bool, Mapping[str, Bool]]] = {}

    def outcome_of(self, end: End) -> Outcome:
        memory, size = end.state.memory, self._case.layout.size if self._case.layout else 0
        replicas = memory.read(ARGUMENTS[0], size * len(self._before))
        return self._outcome(self._before, replicas, memory.read(ARGUMENTS[2], OUTPUT_SIZE))

    def conditions(self, outcome: Outcome) -> tuple[Bool, Mapping[str, Bool]]:
        """When the outcome breaks a property, and when it is each situation."""
        # Many paths have one outcome. Holding it keeps the `id`s of its terms from being reused.
        key = (id(outcome.rest_is_same), *map(id, _terms(outcome)))
        if key not in self._conditions:
            self._conditions[key] = outcome, ~every(self._case.judge(outcome).values()), self._case.situations(outcome)
        return self._conditions[key][1:]

    def compare(self, predicted: Outcome, example: Assignment) -> None:
        """Checks angr, the layout and the table against a real run of the path."""
        real = self._run(example)
        pairs = zip([predicted.rest_is_same, *_terms(predicted)], [real.rest_is_same, *_terms(real)], strict=True)
        if any(example.value(a) != example.value(b) for a, b in pairs):
            raise UnprovedError(f"angr and the processor differ in {self._case.name}, on {self._values(example)}")

    def confirm_fault(self, example: Assignment) -> Counterexample:
        properties = self._case.judge(self._run(example))
        broken = [name for name, condition in properties.items() if not example.satisfies(condition)]
        if not broken:
            raise UnprovedError(f"a counterexample does not replay in {self._case.name}: {self._values(example)}")
        return Counterexample(self._case.name, broken, self._values(example))

    def confirm_panic(self, end: End) -> Counterexample:
        example = with_real_entries(end.search.example, end.state.lookups)
        if not self._processor.panics(self._case.entry, b"".join(self._resume(example)), self._fields(example)):
            raise UnprovedError(f"a panic does not replay in {self._case.name}: {self._values(example)}")
        return Counterexample(self._case.name, [NO_PANIC], self._values(example))

    def _run(self, example: Assignment) -> Outcome:
        before = self._resume(example)
        after, output = self._processor.call(self._case.entry, b"".join(before), self._fields(example))
        return self._outcome([_cells(image) for image in before], _cells(after), _cells(output))

    def _resume(self, example: Assignment) -> list[bytes]:
        layout = self._case.layout
        return [layout.resume([*map(example.value, each.words())]) for each in self._case.replicas if layout]

    def _fields(self, example: Assignment) -> bytes:
        return b"".join(example.value(term).to_bytes(len(term) // 8, "little") for term in self._case.fields)

    def _outcome(self, before: Sequence[list[Cell]], after: list[Cell], output: list[Cell]) -> Outcome:
        words = [join(output[8 * at : 8 * at + 8]) for at in range(OUTPUT_WORDS)]
        frame = [join([cell]) for cell in output[8 * OUTPUT_WORDS :]]
        replicas, same = [], []
        if (layout := self._case.layout) and self._case.observed:
            for at, old in enumerate(before):
                cells = after[at * layout.size : (at + 1) * layout.size]
                replicas.append(layout.read(cells))
                same.append(layout.rest_is_same(old, cells))
        return Outcome(words, frame, replicas, every(same))

    def _values(self, example: Assignment) -> dict[str, int]:
        terms = [*self._case.fields, *(term for replica in self._case.replicas for term in replica.words())]
        sizes = {leaf.args[0]: len(leaf) for term in terms for leaf in term.leaf_asts() if leaf.op == "BVS"}
        return {name: example.value(unknown(name, bits)) for name, bits in sorted(sizes.items())}


def _cells(data: bytes) -> list[Cell]:
    return [(byte(value), 0) for value in data]


def _terms(outcome: Outcome) -> list[BV]:
    return [*outcome.words, *outcome.frame, *(term for replica in outcome.replicas for term in replica.words())]

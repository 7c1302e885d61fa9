"""The path condition, and the only place where a path forks."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from claripy.ast import BV, Bool

from .solver import Assignment, Solver, UnprovedError
from .terms import FALSE, TRUE, constant

Point = TypeVar("Point")

#: An address, a length or a jump with more values than this stops the proof.
MAX_VALUES = 64


@dataclass(frozen=True)
class _Fork(Generic[Point]):
    """The inputs that a decision has left for later, and where to take them up."""

    point: Point
    depth: int
    rest: Bool
    example: Assignment
    decided: dict[int, tuple[BV, int]]
    values: int


class Search(Generic[Point]):
    """A depth-first search over all the inputs that meet a premise.

    Each decision splits the present inputs into those with one value of a term and all the rest. The rest are dropped
    only if the solver shows that there are none. So no path is lost, and no address is narrowed to some of its values.
    """

    def __init__(self, premise: Bool, start: Point) -> None:
        self._solver = Solver(premise)
        self._path: list[Bool] = []
        example = self.find(TRUE)
        if example is None:
            raise UnprovedError("no input meets the premises")
        #: An input that takes the present path.
        self.example = example
        #: Where a fork resumes. Running from here must repeat the decisions made since.
        self.point = start
        self._forks: list[_Fork[Point]] = []
        self._decided: dict[int, tuple[BV, int]] = {}
        self._values = 0

    def find(self, condition: Bool) -> Assignment | None:
        """An input of the present path that meets a condition, if there is one."""
        return None if condition is FALSE else self._solver.find([*self._path, condition])

    def always(self, condition: Bool) -> bool:
        return self.example.satisfies(condition) and self.find(~condition) is None

    def decide(self, term: BV) -> int:
        """The value of a term on the present path. Any other value that it can have gets a path of its own."""
        known = constant(term)
        if known is not None:
            return known
        if id(term) in self._decided:
            return self._decided[id(term)][1]
        value, values = self.example.value(term), self._values + 1
        if values > MAX_VALUES:
            raise UnprovedError(f"more than {MAX_VALUES} values of {term.shallow_repr()}")
        other = self.find(term != value)
        if other is not None:
            depth = len(self._path)
            self._forks.append(_Fork(self.point, depth, term != value, other, dict(self._decided), values))
            self._path.append(term == value)
        # Holding the term keeps its `id` from being reused.
        self._decided[id(term)], self._values = (term, value), 0
        return value

    def backtrack(self) -> bool:
        """Moves to the latest fork, or returns false if every input has had its path."""
        if not self._forks:
            return False
        fork = self._forks.pop()
        del self._path[fork.depth :]
        self._path.append(fork.rest)
        self.point, self.example, self._decided, self._values = fork.point, fork.example, fork.decided, fork.values
        return True

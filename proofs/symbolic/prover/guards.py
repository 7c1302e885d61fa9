"""Shows that the prover follows every address and jump, and gives no proof where it cannot follow."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from claripy.ast import Bool

from .build import Build
from .native import Processor
from .prove import Case, Outcome, prove
from .solver import UnprovedError
from .terms import TRUE, unknown

_GIVEN = unknown("given", 8)


def guards(build: Build) -> Mapping[str, Callable[[], str]]:
    """Each guard's test, by its title."""
    differing = replace(build, processor=_Differing(build.processor))
    return {
        "a store to one of 4 addresses": lambda: _follows(build, _echo("store", _GIVEN < 4)),
        "a jump to one of 4 addresses": lambda: _follows(build, _echo("jump", _GIVEN < 4)),
        "a store to one of 256 addresses": lambda: _stops(build, _echo("store", TRUE), "more than 64 values"),
        "floating point": lambda: _stops(build, _echo("float", TRUE), "floating-point"),
        "an endless loop": lambda: _stops(build, _echo("loop", _GIVEN < 4), "a path is longer"),
        "premises that exclude a situation": lambda: _stops(build, _echo("jump", _GIVEN < 3), "no path reaches"),
        "premises that cannot be met": lambda: _stops(build, _echo("jump", _GIVEN + 1 == _GIVEN), "no input meets"),
        "a processor that differs": lambda: _stops(differing, _echo("jump", _GIVEN < 4), "the processor differ"),
    }


def _echo(entry: str, premise: Bool) -> Case:
    """The claim that an entry reports the byte that it is given, and can report each of 0 to 3."""

    def judge(outcome: Outcome) -> dict[str, Bool]:
        return {"it reports its input": outcome.words[0] == _GIVEN.zero_extend(56)}

    def situations(outcome: Outcome) -> dict[str, Bool]:
        return {str(value): outcome.words[0] == value for value in range(4)}

    return Case(entry, f"guard_{entry}", [_GIVEN], premise, judge, situations)


def _follows(build: Build, case: Case) -> str:
    result = prove([case], build.machine, build.processor)
    if result != 4:
        raise UnprovedError(f"there are 4 paths, and the prover gives {result}")
    return "each is followed"


def _stops(build: Build, case: Case, reason: str) -> str:
    try:
        result = prove([case], build.machine, build.processor)
    except UnprovedError as error:
        if reason not in str(error):
            raise
        return "no proof is given"
    raise UnprovedError(f"the prover must stop, and gives {result}")


class _Differing(Processor):
    """A processor that gets one bit of every output wrong."""

    def __init__(self, right: Processor) -> None:
        self._right = right

    def call(self, entry: str, replicas: bytes, fields: bytes) -> tuple[bytes, bytes]:
        after, output = self._right.call(entry, replicas, fields)
        return after, bytes([output[0] ^ 1]) + output[1:]

    def panics(self, entry: str, replicas: bytes, fields: bytes) -> bool:
        return self._right.panics(entry, replicas, fields)

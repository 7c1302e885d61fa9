"""Proves the claims, and then finds the planted bugs."""

import argparse
import logging
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from .build import CORTEX_M4, X86_64, Build, Target
from .claims import Claim, claims
from .guards import guards
from .planted import GROUPS, Bug
from .prove import Counterexample, only, prove
from .solver import UnprovedError


def main() -> int:
    names = list(claims(full=False))
    parser = argparse.ArgumentParser(prog="proofs/symbolic/check", description=__doc__, allow_abbrev=False)
    parser.add_argument("--full", action="store_true", help="use the wider bounds")
    parser.add_argument("--cortex-m4", action="store_true", help="compile for thumbv7em-none-eabihf, not for x86-64")
    parser.add_argument("claim", nargs="*", help=f"any of {', '.join(names)}; by default, all")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.claim if name not in names]:
        parser.error(f"there is no claim `{unknown[0]}`")
    chosen = {name: claim for name, claim in claims(full=arguments.full).items() if name in (arguments.claim or names)}
    # The loader warns of the C library's functions, which `Machine` runs itself.
    logging.getLogger("cle").setLevel(logging.ERROR)

    failures = sum(not passed for passed in _check(CORTEX_M4 if arguments.cortex_m4 else X86_64, chosen))
    print(f"{failures} of these checks failed." if failures else f"Claims proved of the compiled code: {len(chosen)}.")
    return int(failures > 0)


def _check(target: Target, chosen: Mapping[str, Claim]) -> Iterable[bool]:
    library = target.build("library")
    for title, test in guards(library).items():
        yield _report(f"the prover, on {title}", test)
    for name, claim in chosen.items():
        yield _report(name, partial(_holds, claim, library))
    without_bug = set(chosen)
    for number, group in enumerate(GROUPS):
        if bugs := [bug for bug in group if bug.claim in chosen]:
            planted = target.build(f"planted-{number}", bugs)
            for bug in bugs:
                without_bug.discard(bug.claim)
                yield _report(f"{bug.claim}, if {bug.description}", partial(_finds, chosen[bug.claim], bug, planted))
    if without_bug:
        raise UnprovedError(f"no bug is planted for {sorted(without_bug)}")


def _holds(claim: Claim, build: Build) -> str:
    result = prove(claim(build.processor), build.machine, build.processor)
    if isinstance(result, Counterexample):
        values = "".join(f"\n    {name} = {value:#x}" for name, value in result.values.items())
        raise UnprovedError(f"{result.case} breaks {result.broken}, {build.processor.manner} too, with{values}")
    return f"proved on {result} paths"


def _finds(claim: Claim, bug: Bug, build: Build) -> str:
    result = prove((only(bug.breaks, case) for case in claim(build.processor)), build.machine, build.processor)
    if not isinstance(result, Counterexample) or bug.breaks not in result.broken:
        raise UnprovedError(f"nothing is found that breaks '{bug.breaks}'")
    return f"refuted, and replayed {build.processor.manner}"


def _report(title: str, run: Callable[[], str]) -> bool:
    start = time.process_time()
    try:
        verdict = run()
    except UnprovedError as error:
        print(f"FAILED  {title}: {error}", flush=True)
        return False
    print(f"ok      {title}: {verdict} ({time.process_time() - start:.0f} s)", flush=True)
    return True


if __name__ == "__main__":
    try:
        sys.exit(main())
    except UnprovedError as error:
        sys.exit(f"FAILED  {error}")

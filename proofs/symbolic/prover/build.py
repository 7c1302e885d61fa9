"""Compiles the harness against the library, or against a copy of it with planted bugs."""

import shutil
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .emulator import Emulator
from .machine import Machine
from .native import Host, Processor
from .planted import Bug

_HERE = Path(__file__).resolve().parents[1]
_LIBRARY = _HERE.parents[1]
_HARNESS = (_HERE / "harness").relative_to(_LIBRARY)
_OUTPUT = _HERE / "target"


@dataclass(frozen=True)
class Build:
    """One binary, to be run on symbols and on numbers."""

    machine: Machine
    processor: Processor


@dataclass(frozen=True)
class Target:
    """What to compile for."""

    name: str
    cargo_arguments: Sequence[str]
    #: Where cargo leaves the binary.
    product: str
    processor: Callable[[Path], Processor]

    def build(self, name: str, bugs: Sequence[Bug] = ()) -> Build:
        library = _copy_with(bugs) if bugs else _LIBRARY
        places = [f"--manifest-path={library / _HARNESS / 'Cargo.toml'}", f"--target-dir={_OUTPUT}"]
        # Every copy of the harness leaves its binary in one place.
        (_OUTPUT / self.product).unlink(missing_ok=True)
        subprocess.run(["cargo", "rustc", "--quiet", "--release", *places, *self.cargo_arguments], check=True)
        binary = Path(shutil.copy(_OUTPUT / self.product, _OUTPUT / f"{self.name}-{name}"))
        return Build(Machine(binary), self.processor(binary))


X86_64 = Target("x86-64", [], "release/libharness.so", Host)
CORTEX_M4 = Target(
    "cortex-m4",
    [
        *("--target=thumbv7em-none-eabihf", "-Zbuild-std=core", "--crate-type=bin", "--"),
        # The program has no start, so all of it would be dropped as unused.
        *("-Zexport-executable-symbols", "-Clink-arg=--no-gc-sections"),
    ],
    "thumbv7em-none-eabihf/release/harness",
    Emulator,
)


def _copy_with(bugs: Sequence[Bug]) -> Path:
    copy = _OUTPUT / "planted"
    shutil.rmtree(copy, ignore_errors=True)
    for part in (Path("src"), _HARNESS):
        # The files get new times, so cargo cannot take them for those of the last copy.
        shutil.copytree(_LIBRARY / part, copy / part, ignore=lambda *_: ["target"], copy_function=shutil.copyfile)
    for other in _LIBRARY.iterdir():
        if not (copy / other.name).exists():
            (copy / other.name).symlink_to(other)
    for bug in bugs:
        bug.plant(copy / "src")
    return copy

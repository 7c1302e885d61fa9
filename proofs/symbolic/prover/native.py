"""Calls the harness on concrete bytes, without angr."""

import ctypes
import os
import threading
from abc import ABC, abstractmethod
from pathlib import Path

INPUT_SIZE = 512
OUTPUT_WORDS = 8
OUTPUT_SIZE = 8 * OUTPUT_WORDS + 256


class Processor(ABC):
    """Something that runs a build of the harness."""

    #: How a run on it is described.
    manner: str

    @abstractmethod
    def call(self, entry: str, replicas: bytes, fields: bytes) -> tuple[bytes, bytes]:
        """The replicas after the call, and its output."""

    @abstractmethod
    def panics(self, entry: str, replicas: bytes, fields: bytes) -> bool:
        """Whether the call panics."""


class Host(Processor):
    """This machine."""

    manner = "natively"

    def __init__(self, binary: Path) -> None:
        self._library = ctypes.CDLL(str(binary))

    def call(self, entry: str, replicas: bytes, fields: bytes) -> tuple[bytes, bytes]:
        # `long double` has the alignment of `u128`.
        held = (ctypes.c_longdouble * (len(replicas) // 16 + 1))()
        ctypes.memmove(held, replicas, len(replicas))
        output = (ctypes.c_uint64 * (OUTPUT_SIZE // 8))()
        self._library[entry](held, ctypes.create_string_buffer(fields, INPUT_SIZE), output)
        return bytes(held)[: len(replicas)], bytes(output)

    def panics(self, entry: str, replicas: bytes, fields: bytes) -> bool:
        # A call that panics never returns, so it is made in a child process.
        child = os.fork()
        if child == 0:
            flag = ctypes.c_bool.in_dll(self._library, "PANICKED")
            call = threading.Thread(target=self.call, args=(entry, replicas, fields))
            call.start()
            while call.is_alive() and not flag.value:
                call.join(0.01)
            os._exit(flag.value)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1

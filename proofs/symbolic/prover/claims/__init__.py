"""The claims, with their bounds. README.md states each in words."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain, combinations, product

from ..model import MEMBERS
from ..native import Processor
from ..prove import Case
from ..values import Body
from . import bounded, commute, decode, receive, stability, tokens

Claim = Callable[[Processor], Iterable[Case]]


def claims(*, full: bool) -> Mapping[str, Claim]:
    """Each claim by its name, within the default bounds or the full ones."""
    ordered = list(product(MEMBERS, MEMBERS))
    # Commuting is symmetric, so the first author is the lesser.
    authors = list(combinations(MEMBERS, 2)) if full else [(0, 2)]
    single = [(Body.ONE, Body.ONE)]
    mixed = [*single, (Body.SKIP, Body.MANY), (Body.MANY, Body.SKIP)]
    lengths = {*product((1, 2, 3), repeat=3), *((n, n, n) for n in range(1, 10))} if full else {(1, 1, 1)}
    return {
        "admit": lambda on: tokens.admit(on, Body if full else [Body.ONE, Body.MANY]),
        "admit-pair": lambda on: tokens.admit_pair(on, mixed if full else single, ordered if full else [(2, 0)]),
        "compare": lambda on: tokens.compare(on, product(Body, Body) if full else single, ordered),
        "receive": lambda on: receive.receive(on, sorted(lengths)),
        "stability": stability.stability,
        "counter": lambda on: commute.commute(on, commute.counter(), authors),
        "grow-only-counter": lambda on: commute.commute(on, commute.grow_only_counter(), authors),
        "lww-register": lambda on: commute.commute(on, commute.lww_register(), authors),
        "mv-register": lambda on: commute.commute(on, commute.mv_register(), authors),
        "or-set": lambda on: commute.commute(on, commute.or_set(range(3 if full else 2)), authors),
        "bounded-counter": lambda on: commute.commute(on, bounded.concurrent(), [(0, 2)]),
        "bounds": bounded.keeps_bounds,
        "decode": lambda on: chain(decode.any_bytes(on, 14 if full else 9), decode.any_amount(on, range(12))),
    }

"""Gives claripy's terms to Bitwuzla, and evaluates them on its answers."""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import bitwuzla
from bitwuzla import Kind
from claripy.ast import BV, Base, Bool


class UnprovedError(Exception):
    """The search cannot go on, so its claim is neither proved nor refuted."""


def _signed(value: int, bits: int) -> int:
    return value - (value >> bits - 1 << bits)


def _fold(combine: Callable[[int, int], int]) -> Callable[..., int]:
    return lambda _, *values: reduce(combine, values)


def _signs(compare: Callable[[int, int], bool]) -> Callable[..., int]:
    return lambda term, a, b: compare(_signed(a, len(term.args[0])), _signed(b, len(term.args[0])))


def _concatenate(term: Any, *values: int) -> int:
    result = 0
    for part, value in zip(term.args, values, strict=True):
        result = result << len(part) | value
    return result


#: For each of claripy's operations: Bitwuzla's, and its value given the term and those of its arguments.
_OPERATIONS: Mapping[str, tuple[Kind, Callable[..., int]]] = {
    "And": (Kind.AND, _fold(operator.and_)),
    "Or": (Kind.OR, _fold(operator.or_)),
    "Not": (Kind.NOT, lambda _, a: not a),
    "If": (Kind.ITE, lambda _, condition, a, b: a if condition else b),
    "__eq__": (Kind.EQUAL, _fold(operator.eq)),
    "__ne__": (Kind.DISTINCT, _fold(operator.ne)),
    "ULT": (Kind.BV_ULT, _fold(operator.lt)),
    "ULE": (Kind.BV_ULE, _fold(operator.le)),
    "UGT": (Kind.BV_UGT, _fold(operator.gt)),
    "UGE": (Kind.BV_UGE, _fold(operator.ge)),
    "SLT": (Kind.BV_SLT, _signs(operator.lt)),
    "SLE": (Kind.BV_SLE, _signs(operator.le)),
    "SGT": (Kind.BV_SGT, _signs(operator.gt)),
    "SGE": (Kind.BV_SGE, _signs(operator.ge)),
    "__add__": (Kind.BV_ADD, _fold(operator.add)),
    "__sub__": (Kind.BV_SUB, _fold(operator.sub)),
    "__mul__": (Kind.BV_MUL, _fold(operator.mul)),
    "__and__": (Kind.BV_AND, _fold(operator.and_)),
    "__or__": (Kind.BV_OR, _fold(operator.or_)),
    "__xor__": (Kind.BV_XOR, _fold(operator.xor)),
    "__neg__": (Kind.BV_NEG, lambda _, a: -a),
    "__invert__": (Kind.BV_NOT, lambda _, a: ~a),
    "__lshift__": (Kind.BV_SHL, lambda term, a, b: a << min(b, len(term))),
    "__rshift__": (Kind.BV_ASHR, lambda term, a, b: _signed(a, len(term)) >> b),
    "LShR": (Kind.BV_SHR, _fold(operator.rshift)),
    "Concat": (Kind.BV_CONCAT, _concatenate),
    "Extract": (Kind.BV_EXTRACT, lambda term, a: a >> term.args[1]),
    "ZeroExt": (Kind.BV_ZERO_EXTEND, lambda _, a: a),
    "SignExt": (Kind.BV_SIGN_EXTEND, lambda term, a: _signed(a, len(term.args[1]))),
}


class Assignment:
    """A value for every unknown. One that is not listed is 0."""

    def __init__(self, values: Mapping[str, int]) -> None:
        self.values = values
        # Holding a term keeps its `id` from being reused.
        self._known: dict[int, tuple[Base, int]] = {}

    def satisfies(self, condition: Bool) -> bool:
        return bool(self.value(condition))

    def value(self, term: Any) -> int:
        if term.op in ("BVV", "BoolV"):
            return int(term.args[0])
        if term.op == "BVS":
            return self.values.get(term.args[0], 0)
        if id(term) not in self._known:
            result = _operation(term)[1](term, *(self.value(part) for part in term.args if not isinstance(part, int)))
            self._known[id(term)] = term, result % (1 << term.length if isinstance(term, BV) else 2)
        return self._known[id(term)][1]


class Solver:
    """Finds inputs that meet one premise and further conditions. What it learns from one query helps the next."""

    def __init__(self, premise: Bool) -> None:
        options = bitwuzla.Options()
        options.set(bitwuzla.Option.PRODUCE_MODELS, True)
        options.set(bitwuzla.Option.PREPROCESS, False)
        self._terms = bitwuzla.TermManager()
        self._solver = bitwuzla.Bitwuzla(self._terms, options)
        self._unknowns: dict[str, bitwuzla.Term] = {}
        self._translated: dict[int, tuple[Base, bitwuzla.Term]] = {}
        self._solver.assert_formula(self._translate(premise))

    def find(self, conditions: Sequence[Bool]) -> Assignment | None:
        """An input that meets the conditions, or `None` if it is proved that there is none."""
        verdict = self._solver.check_sat(*map(self._translate, conditions))
        if verdict == bitwuzla.Result.UNSAT:
            return None
        if verdict != bitwuzla.Result.SAT:
            raise UnprovedError("the solver gave up")
        found = Assignment({name: int(self._solver.get_value(x).value(16), 16) for name, x in self._unknowns.items()})
        if not all(map(found.satisfies, conditions)):
            raise UnprovedError("the solver's answer does not meet its conditions")
        return found

    def _translate(self, term: Any) -> bitwuzla.Term:
        if id(term) not in self._translated:
            self._translated[id(term)] = term, self._make(term)
        return self._translated[id(term)][1]

    def _make(self, term: Any) -> bitwuzla.Term:
        terms = self._terms
        if term.op == "BoolV":
            return terms.mk_true() if term.args[0] else terms.mk_false()
        if term.op == "BVV":
            return terms.mk_bv_value(terms.mk_bv_sort(len(term)), f"{term.args[0]:x}", 16)
        if term.op == "BVS":
            return self._unknowns.setdefault(term.args[0], terms.mk_const(terms.mk_bv_sort(len(term))))
        kind, indices = _operation(term)[0], [part for part in term.args if isinstance(part, int)]
        parts = [self._translate(part) for part in term.args if not isinstance(part, int)]
        if kind == Kind.ITE or len(parts) == 1:
            return terms.mk_term(kind, parts, indices)
        return reduce(lambda a, b: terms.mk_term(kind, [a, b]), parts)


def _operation(term: Base) -> tuple[Kind, Callable[..., int]]:
    if term.op not in _OPERATIONS:
        raise UnprovedError(f"the operation `{term.op}` is not in `solver.py`")
    return _OPERATIONS[term.op]

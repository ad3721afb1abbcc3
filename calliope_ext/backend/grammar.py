"""Calliope's math grammar, with the same parse trees at a fraction of the cost.

Calliope generates its grammar anew for every string, and pyparsing's operators look ahead at each
level of precedence, so that every operand is parsed many times.
"""

import functools
import pickle
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pyparsing as pp

from calliope_ext.backend.replacing import replaced

Generate = Callable[..., pp.ParserElement]
Names = tuple[tuple[str, frozenset[str]], ...]

_TREES: dict[Any, bytes] = {}
"""Pickled, since Calliope leaves a model's data on the tree that it evaluates."""


class Grammar:
    """A stand-in for the parser that `generate` gives, which parses each string only once."""

    def __init__(self, generate: Generate, *names: Iterable[str], **groups: Iterable[str]) -> None:
        self._generate = generate
        if names:
            (groups["valid_component_names"],) = names
        self._names: Names = tuple((group, frozenset(groups[group])) for group in groups)

    def parse_string(self, text: str, parse_all: bool) -> pp.ParseResults:
        words = frozenset(re.findall(r"\w+", text))
        meanings = tuple((group, names & words) for group, names in self._names if names)
        key = self._generate, meanings, text, parse_all
        if key not in _TREES:
            parser = _generated(self._generate, self._names)
            with replaced(pp.ParserElement, "_parse", pp.ParserElement._parseNoCache):
                _TREES[key] = pickle.dumps(parser.parse_string(text, parse_all=parse_all))
        return pickle.loads(_TREES[key])


@functools.lru_cache(maxsize=16)
def _generated(generate: Generate, names: Names) -> pp.ParserElement:
    with replaced(pp, "infix_notation", _operators):
        return generate(**dict(names))


def _operators(operand: pp.ParserElement, levels: Sequence[tuple]) -> pp.ParserElement:
    """Do what `pyparsing.infix_notation` does, for prefixes and left-associative operators."""
    whole = pp.Forward()
    whole.set_name("expression")
    tighter: pp.ParserElement = operand | pp.Suppress("(") + whole + pp.Suppress(")")
    for operator, arity, _, node in levels:
        level = pp.Forward()
        level.set_name("term")  # or pyparsing spells out the whole grammar
        if arity == 1:
            level <<= pp.Group(operator + level).set_parse_action(node) | tighter
        else:
            chain = pp.Group(tighter + pp.ZeroOrMore(operator + tighter))
            level <<= chain.set_parse_action(_unless_alone(node))
        tighter = level
    whole <<= tighter
    return whole


def _unless_alone(node: Callable[..., Any]) -> Callable[[str, int, pp.ParseResults], Any]:
    """Make a parse action that builds a `node`, but passes a lone operand on as it is."""
    return lambda text, at, tokens: node(text, at, tokens) if len(tokens[0]) > 1 else tokens[0][0]

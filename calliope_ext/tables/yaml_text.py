"""The one reader of YAML files, with limits on their size, their nesting and their aliases.

It reads YAML 1.2, as Calliope does: `050` is fifty, `no` is text, and no key may come twice.
"""

import re
import warnings
from itertools import pairwise
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from calliope_ext.errors import InputError
from calliope_ext.tables.raw import read_text

MAX_CHARACTERS = 1_000_000
MAX_DEPTH = 20
MAX_ALIAS_GROWTH = 100
"""How many times longer a file may become when its aliases are written out."""

_SHORT_FILE = 1000
"""A file counts as having at least this many characters, so that its aliases have some room."""
_SPLIT_NUMBER = re.compile(r"[-+]?\d+,\d+(e[-+]?\d+)?%?", re.IGNORECASE)


def load_yaml(path: Path, max_characters: int = MAX_CHARACTERS) -> Any:
    """Read the data in a YAML file, in any common encoding.

    Args:
        path: The file. An empty one gives `None`.
        max_characters: The longest text that is accepted. Aliases may make it 10 times that.
    """
    return parse_yaml(read_text(path), str(path), max_characters)


def parse_yaml(text: str, source: str, max_characters: int = MAX_CHARACTERS) -> Any:
    """Read the data in a YAML text, as `load_yaml` does. Messages call the text `source`."""
    if len(text) > max_characters:
        raise InputError(
            f"{source} is longer than the limit of {max_characters:,} characters. Move its long "
            "lists to a table."
        )
    text = text.replace("\xa0", " ")  # as pasted from a web page
    if not re.search(r"(?m)^ +\S", text):  # tabs are no indentation to YAML, but alone are clear
        text = re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text)
    longest = min(MAX_ALIAS_GROWTH * max(len(text), _SHORT_FILE), 10 * max_characters)
    reader = YAML(typ="safe", pure=True)
    try:
        with warnings.catch_warnings(action="ignore"):  # of an anchor's name that is used again
            root = reader.compose(text)
        if root is None:
            return None
        _measure(root, 1, longest, {})
        return reader.constructor.construct_document(root)
    except RecursionError:
        raise InputError(f"{source} is nested over {MAX_DEPTH} deep. Flatten it.") from None
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{source}, line {mark.line + 1}" if mark else source
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        cause = re.sub(r'(?s)found duplicate key "(.*?)" with.*', r"`\1` is given twice", cause)
        raise InputError(f"{where} is not valid YAML: {cause}.") from error


def _measure(
    node: Node, level: int, longest: int, known: dict[int, tuple[int, int]]
) -> tuple[int, int]:
    """Return a node's length and depth with its aliases written out, or refuse either.

    `known` has these for the nodes that were seen already, so an alias costs one look-up.
    """
    if isinstance(node, ScalarNode):
        return len(node.value) + 1, 0
    if id(node) not in known and level <= MAX_DEPTH:
        children = node.value
        if isinstance(node, MappingNode):
            children = [child for pair in node.value for child in pair]
        elif isinstance(node, SequenceNode) and node.flow_style:
            _refuse_split_numbers(children)
        sizes = [_measure(child, level + 1, longest, known) for child in children]
        length = 1 + sum(length for length, _ in sizes)
        known[id(node)] = length, 1 + max((depth for _, depth in sizes), default=0)
    length, depth = known.get(id(node), (0, 1))
    if level + depth - 1 > MAX_DEPTH:
        raise _fault(f"it is nested over {MAX_DEPTH} deep", node)
    if length > longest:
        raise _fault(
            f"its aliases would make it longer than the limit of {longest:,} characters. Do not "
            "nest them",
            node,
        )
    return length, depth


def _refuse_split_numbers(items: list[Node]) -> None:
    """Refuse a list such as `[0,42, 1,85]`, whose commas without a space are decimal marks."""
    if not all(isinstance(item, ScalarNode) for item in items):
        return
    tight = [(a, b) for a, b in pairwise(items) if b.start_mark.index - a.end_mark.index == 1]
    has_points = any("." in item.value for item in items)
    is_spaced_elsewhere = any(
        b.start_mark.index - a.end_mark.index > 1 and a.end_mark.line == b.start_mark.line
        for a, b in pairwise(items)
    )
    for before, after in tight:
        text = f"{before.value},{after.value}"
        is_suspect = re.match(r"0\d", after.value) or (is_spaced_elsewhere and not has_points)
        if is_suspect and _SPLIT_NUMBER.fullmatch(text):
            raise _fault(
                f"`{text}` would be two numbers. Write decimals with a point and thousands "
                "without a mark, and put a space after each comma",
                before,
            )


def _fault(problem: str, at: Node) -> MarkedYAMLError:
    return MarkedYAMLError(problem=problem, problem_mark=at.start_mark)

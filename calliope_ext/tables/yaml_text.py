"""YAML as people mean it: no octal numbers, no key twice, and no number split by a comma."""

import re
from collections.abc import Hashable
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from calliope_ext.errors import InputError
from calliope_ext.tables.raw import read_text

_MAX_CHARACTERS = 1_000_000
_MAX_DEPTH = 20
_MAX_MERGED_KEYS = 1000


class _Loader(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise _fault(f"it is nested over {_MAX_DEPTH} deep", self.peek_event())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        if len(node.value) > _MAX_MERGED_KEYS:
            raise _fault(f"a mapping has over {_MAX_MERGED_KEYS} keys", node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise _fault(f"`{key.value}` is given twice", key)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        """In `[0,42, 1,85]` the commas without a space are meant as part of the numbers."""
        pairs = list(pairwise(node.value)) if node.flow_style else []
        tight = [(a, b) for a, b in pairs if b.start_mark.index - a.end_mark.index == 1]
        for a, b in tight:
            if re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?%?", text := _joined(a, b), re.IGNORECASE):
                has_points = any("." in _joined(item) for item in node.value)
                if re.match(r"0\d", b.value) or (len(tight) < len(pairs) and not has_points):
                    raise _fault(
                        f"`{text}` would be two numbers. Write decimals with a point and "
                        "thousands without a mark, and put a space after each comma",
                        a,
                    )
        return super().construct_sequence(node, deep)


def _whole_number(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 takes `050` for octal, and `1:30` for base 60."""
    return int(node.value) if re.fullmatch(r"[-+]?\d+(_\d+)*", node.value) else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)


def load_yaml(path: Path) -> Any:
    """The data in a YAML file."""
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"{path} is longer than the limit of {_MAX_CHARACTERS:,} characters. Move its points "
            "to a CSV file, and name that under `table`."
        )
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{where} is not valid YAML for a curve: {cause}.") from error


def _joined(*nodes: yaml.Node) -> str:
    return ",".join(node.value if isinstance(node, yaml.ScalarNode) else "" for node in nodes)


def _fault(problem: str, at: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=at.start_mark)

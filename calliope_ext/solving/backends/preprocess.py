"""The first steps by which Calliope reads a model, taken on their own."""

import copy
from collections.abc import Mapping
from typing import Any

from calliope.preprocess.model_definition import TemplateSolver, _load_scenario_overrides


def resolved(
    raw: Mapping[str, Any], scenario: str | None, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """A model's YAML with its scenario, overrides and templates applied."""
    data, _ = _load_scenario_overrides(dict(raw), scenario, copy.deepcopy(dict(overrides)))
    return TemplateSolver(data).resolved_data.as_dict()

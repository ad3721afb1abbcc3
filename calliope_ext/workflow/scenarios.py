"""A model under one of a study's scenarios."""

import hashlib
import json
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from calliope.attrdict import AttrDict
from pydantic import Field

from calliope_ext.errors import InputError, concerning
from calliope_ext.model.reading.definition import read_raw
from calliope_ext.model.reading.resolving import resolved
from calliope_ext.results.study.config import BASE, StudyConfig
from calliope_ext.tables.settings import CheckedKeys, read_mapping, unknown

SCENARIOS = Path("config/scenarios")
SUBSET = "config.init.subset.timesteps"
_INFINITE = {".inf": float("inf"), "-.inf": -float("inf")}


class Scenario(CheckedKeys):
    """The model's `own` scenario, then each of `files`, then each of `blocks`.

    A job gets this as JSON, and Snakemake runs the job again when that has changed.
    """

    model: Path
    own: str | None = None
    files: tuple[Path, ...] = ()
    blocks: tuple[dict[str, Any], ...] = ()
    inputs: str | None = None
    """The name of the district's input set, if the model is on one."""
    unit_techs: tuple[str, ...] = ()
    """The techs that have a part-load curve, where that is known."""
    digest: str | None = None
    """A digest of the files that the job depends on, which no file's name or date can mislead."""
    project: dict[str, Any] | None = None
    """The keys of the project as which it is solved."""
    variants: dict[str, "Scenario"] = Field(default_factory=dict)
    """The same under each of that project's scenarios."""

    @cached_property
    def changes(self) -> AttrDict:
        """What the scenario's files and blocks say."""
        changes = AttrDict()
        for block in (*map(read_mapping, self.files), *map(_restored, self.blocks)):
            try:
                changes.union(AttrDict(block), allow_override=True)
            except (KeyError, TypeError, AttributeError) as error:
                raise InputError(f"it is no Calliope override: {error}") from None
        return changes

    @cached_property
    def raw(self) -> dict[str, Any]:
        """What the model's files say."""
        return read_raw(self.model)

    @cached_property
    def flat(self) -> dict[str, Any]:
        """By dotted key, the model with the scenario's changes and its templates filled in."""
        with warnings.catch_warnings(action="ignore"):  # each run keeps its own
            return AttrDict(resolved(self.raw, self.own, self.overrides())).as_dict_flat()

    def overrides(self, days: Sequence[object] | None = None) -> dict[str, Any]:
        """Return the changes as Calliope's `override_dict`, for `days` or the model's horizon."""
        overrides = self.changes.copy()
        if days:
            overrides.set_key(SUBSET, list(map(str, days)))
        return overrides.as_dict()

    def changed(self, **fields: Any) -> Self:
        """Return a copy with other changes to the same model, whose files are not read again."""
        other = type(self)(**self.model_dump() | fields)
        vars(other)["raw"] = self.raw
        return other

    def followed_by(self, other: "Scenario") -> Self:
        """Return a copy with another scenario's changes after its own."""
        own = ",".join(filter(None, [self.own, other.own])) or None
        files, blocks = (*self.files, *other.files), (*self.blocks, *other.blocks)
        return self.changed(own=own, files=files, blocks=blocks)

    def alone(self) -> Self:
        """Return a copy whose project has its years, and no scenarios."""
        keys = {key: value for key, value in (self.project or {}).items() if key != "scenarios"}
        return self.model_copy(update={"project": keys or None, "variants": {}})

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """Return a copy that sets these dotted keys. An indexed parameter keeps its index."""
        block = {}
        for key, value in values.items():
            block[f"{key}.data" if f"{key}.data" in self.flat else key] = value
        return self.changed(blocks=(*self.blocks, block))

    def fit_digest(self) -> str:
        """Digest the keys that can change a fit, which no price and no other tech can."""
        owners = set(self.unit_techs or ["techs"])
        relevant = {
            key: value
            for key, value in self.flat.items()
            if ".cost_" not in key
            and (owners.intersection(key.split(".")) or key.startswith(("data_", "config.init.")))
        }
        text = json.dumps(relevant, sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()

    def curve_files(self) -> list[Path]:
        """Answer the Snakefiles of earlier releases. A job's other inputs now have these files."""
        return []


def named_scenario(config: StudyConfig, model: Scenario, name: str) -> Scenario:
    """Find a scenario by its name, or several that are applied together by theirs with commas.

    Args:
        config: The study's config, whose `overrides` define scenarios, as files and the model may.
        model: The model as it stands.
        name: An entry of the config's `scenarios`.
    """
    own = own_scenarios(model.raw)
    files = {path.stem: path for path in SCENARIOS.glob("*.y*ml")}
    places: dict[str, Collection[str]] = {
        f"in {SCENARIOS.as_posix()}/": files,
        "under `overrides` in the config": config.overrides,
        "in the model": own,
    }
    known = {BASE}.union(*places.values())
    parts = [name] if name in known else [part.strip() for part in name.split(",")]
    with concerning(f"In the config: `{'scenarios' if name in config.scenarios else 'project'}`"):
        for part in parts:
            if part not in known:
                raise InputError(f"{unknown(part, known)} Each is defined {', or '.join(places)}.")
            found = [place for place, names in places.items() if part in names]
            if len(found) > 1:
                raise InputError(f"`{part}` is defined {' and '.join(found)}. Rename one.")
    return model.changed(
        own=",".join(part for part in parts if part in own) or None,
        files=tuple(files[part] for part in parts if part in files),
        blocks=tuple(config.overrides[part] for part in parts if part in config.overrides),
    )


def own_scenarios(raw: Mapping[str, Any]) -> set[str]:
    """Return the names of the scenarios and overrides in a model's files."""
    return {str(name) for key in ("scenarios", "overrides") for name in raw.get(key) or ()}


def _restored(value: Any) -> Any:
    """Turn the text that stands for an infinity in JSON back into the number."""
    if isinstance(value, dict):
        return {key: _restored(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_restored, value))
    return _INFINITE.get(value, value)

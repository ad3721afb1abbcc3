"""What the workflow must know of a model before its first job, which the one reader tells it.

Reading takes seconds, and Snakemake reads the Snakefile at every start and in every cluster job. So
an outline is stored, and holds for as long as the files that it came from are unchanged.
"""

import hashlib
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, ValidationError
from pydantic_core import to_json

from calliope_ext.errors import InputError
from calliope_ext.files import path_from, write_text
from calliope_ext.model.read import read_definition
from calliope_ext.model.reading.definition import DefinitionError
from calliope_ext.model.reading.spelling import Misspelling
from calliope_ext.model.units.keys import active_places
from calliope_ext.tables.raw import recording_files
from calliope_ext.tables.settings import CheckedKeys
from calliope_ext.workflow.scenarios import Scenario

CACHE = Path(".snakemake/calliope-partload")

type Days = tuple[date, date] | None


class Outline(CheckedKeys):
    """A scenario's files and size. If it could not be read, only its files and misspellings."""

    files: dict[Path, str]
    """The digest of each file that the reader opened, by its path from the study's folder."""
    generated: tuple[Path, ...] = ()
    """The files that the model reads and that the workflow itself writes."""
    misspellings: tuple[str, ...] = ()
    """A sentence for each name that nothing defines."""
    fault: str | None = None
    """Why the model could not be read, if it could not."""
    seconds: tuple[int, ...] = Field(default=(), repr=False)
    """The Unix time of each timestep that the data have, whatever the model's subset."""
    places: int = 0
    """How many techs there are, each counted at each of its nodes."""
    techs: tuple[str, ...] = ()
    carriers: tuple[str, ...] = ()
    unit_techs: tuple[str, ...] = ()
    """The techs that have a part-load curve."""
    years: tuple[int, ...] = ()
    """Each `build_year` and `retire_year`."""

    def with_files_of(self, other: "Outline") -> "Outline":
        """Return a copy that depends on another's files too."""
        generated = tuple(dict.fromkeys([*self.generated, *other.generated]))
        return self.model_copy(update={"files": self.files | other.files, "generated": generated})

    @property
    def horizon(self) -> pd.DatetimeIndex:
        """All timesteps that the data have."""
        return pd.to_datetime(list(self.seconds), unit="s")


def outline_of(scenario: Scenario, seasons: Sequence[Days]) -> Outline:
    """Return a scenario's stored outline if that still holds, and else read its model.

    A fault that lies deeper than the model's definition is left for the run to meet, where it
    becomes a row of the results.

    Args:
        scenario: The model with its changes.
        seasons: The days to try if the model cannot be read over its own horizon.

    Raises:
        InputError: The definition is at fault, or names a file that is not there.
    """
    key = to_json([version("calliope-partload"), scenario.model, scenario.own, scenario.changes])
    path = CACHE / f"{hashlib.sha256(key).hexdigest()[:16]}.json"
    outline = _stored(path)
    if outline is None:
        outline = _read(scenario, list(dict.fromkeys([None, *seasons])))
        if not outline.fault:
            with suppress(OSError):  # then it is read again the next time
                write_text(path, outline.model_dump_json())
    return outline.model_copy(update={"files": outline.files | digests_of(scenario.files)})


def digests_of(paths: Iterable[Path]) -> dict[Path, str]:
    """Digest each file's content. A file that cannot be read has an empty digest."""
    digests = dict.fromkeys(sorted(paths), "")
    for path in digests:
        with suppress(OSError), path.open("rb") as file:
            digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
    return digests


def from_study(path: Path) -> Path:
    """Return a path as seen from the study's folder; absolute if it is on another drive."""
    return path_from(Path(), str(path.absolute()))


def _stored(path: Path) -> Outline | None:
    try:
        outline = Outline.model_validate_json(path.read_bytes())
    except (OSError, ValidationError):
        return None
    return outline if outline.files == digests_of(outline.files) else None


def _read(scenario: Scenario, tries: Sequence[Days]) -> Outline:
    facts: dict[str, Any] = {}
    with recording_files() as opened, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for days in tries:
            try:
                facts = _facts(scenario, days)
                break
            except InputError as error:
                if isinstance(error, DefinitionError) or not all(map(Path.exists, opened)):
                    raise
                facts = {"fault": str(error)}
            except Exception as error:  # the job will crash alike, and give its traceback
                facts = {"fault": f"{type(error).__name__}: {error}"}
                break
    misspellings = [str(one.message) for one in caught if one.category is Misspelling]
    return Outline(
        files=digests_of(map(from_study, opened)),
        misspellings=tuple(dict.fromkeys(misspellings)),
        **facts,
    )


def _facts(scenario: Scenario, days: Days) -> dict[str, Any]:
    """Read the model, and return the fields of its outline that need a whole reading."""
    units, model, definition = read_definition(
        scenario.model, scenario.own, scenario.overrides(days)
    )
    return {
        "seconds": definition.horizon.as_unit("s").asi8.tolist(),
        "places": len(active_places(model.inputs)),
        "techs": model.inputs.indexes["techs"].tolist(),
        "carriers": model.inputs.indexes["carriers"].tolist(),
        "years": sorted({year for own in definition.service.values() for year in own if year}),
        "unit_techs": sorted({unit.tech for unit in units}),
    }

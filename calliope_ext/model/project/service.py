"""The years in which plant stands, from the keys `build_year` and `retire_year`."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import calliope

from calliope_ext.errors import Faults, InputError, concerning
from calliope_ext.model.project.terms import as_year
from calliope_ext.model.units.keys import YEAR_KEYS, TechAtNode, active_places, declared_keys
from calliope_ext.tables.names import listed

type Place = tuple[str, str]
"""A node and a tech."""


class Service(NamedTuple):
    """When a tech at a node stands. Without a year, it does so from the start or to the end."""

    build_year: int | None = None
    retire_year: int | None = None

    def covers(self, year: int) -> bool:
        return (self.build_year or 0) <= year < (self.retire_year or math.inf)


def read_service(model: calliope.Model) -> dict[Place, Service]:
    """The years of each tech that has any. A key that the model's own math declares is not ours."""
    theirs = declared_keys(model)
    keys = [key for key in YEAR_KEYS if key in model.inputs and key not in theirs]
    if not keys:
        return {}
    service, places = {}, active_places(model.inputs)
    with Faults() as faults:
        for at in places:
            with faults.gathering(), concerning(at.name):
                years = {key: as_year(at.value(key), f"`{key}`") for key in keys if at.values(key)}
                if years:
                    service[at.node, at.tech] = Service(**years)
        for at in places:
            with faults.gathering(), concerning(at.name):
                service |= _as_its_machines(at, service)
    return service


def _as_its_machines(at: TechAtNode, service: Mapping[Place, Service]) -> dict[Place, Service]:
    """Another mode of a tech stands for as long as that tech does."""
    tech = at.value("part_load_mode_of")
    if tech is None:
        return {}
    own, theirs = service.get((at.node, at.tech)), service.get((at.node, tech))
    if own is not None and own != theirs:
        raise InputError(f"it is a mode of `{tech}`, whose years it has. Remove its own.")
    return {(at.node, at.tech): theirs} if theirs else {}


def refuse_without_years(service: Mapping[Place, Service]) -> None:
    """Refuse plant that is built or retired, where no years say when that is."""
    if not service:
        return
    keys = [key for key in YEAR_KEYS if any(getattr(own, key) for own in service.values())]
    techs = dict.fromkeys(tech for _, tech in service)
    raise InputError(
        f"the {' or '.join(f'`{key}`' for key in keys)} of {listed(techs)} needs a project with "
        "`years`. Give `run` or `front` the option `--project FILE`, with a file such as "
        "`years: [2027, 2046]`, or remove the key."
    )

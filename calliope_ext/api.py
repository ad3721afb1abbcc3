"""The objects that chain: `read_model(path).fit().solve().expost()`."""

import logging
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
from calliope import Model

from calliope_ext.backend.choice import config_for, has_native_sos2
from calliope_ext.backend.settings import Default, take_limits
from calliope_ext.errors import InputError, PartLoadWarning, concerning, recording_warnings
from calliope_ext.mip.benders.cluster import connect
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import Progress, SolveOptions, Strategy
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.model.definitions import prepared
from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.model.definitions.tech_data import lacks_limit
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.project.definition import RunDefinition
from calliope_ext.model.project.reading import read_project
from calliope_ext.model.project.service import refuse_without_years
from calliope_ext.model.project.terms import GivenProject
from calliope_ext.model.read import read_definition
from calliope_ext.model.reading.definition import Definition, read_raw
from calliope_ext.model.units.efficiency_laws import BALANCE
from calliope_ext.model.units.linearise import DEFAULT_METHOD, FitOptions, fit_unit, fit_units
from calliope_ext.model.units.unit import FittedUnit, Unit
from calliope_ext.results.checkpoint import Checkpoints, Incumbent
from calliope_ext.results.folder import holds_schedule, run_files, run_folder
from calliope_ext.results.read import read_result
from calliope_ext.results.result import Result
from calliope_ext.solve.cases import check_project_can_be_solved
from calliope_ext.solve.driver import solve_run, with_limits
from calliope_ext.solve.grow import grown
from calliope_ext.solve.holding import GivenDesign, LastResort, Stage, hold
from calliope_ext.solve.start import start_from
from calliope_ext.solve.truegap.solve import check_covered, note_unused

LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True)
class FittedModel:
    """A model whose curves are straight pieces, ready to write or to solve.

    Each method first derives any `flow_cap_max` that a unit lacks, which may take a loose solve.
    """

    units: tuple[FittedUnit, ...]
    """Each tech with a curve, at each of its nodes, with its fit."""
    _definition: Definition = field(repr=False)
    _amendments: tuple[Amendment, ...] = field(default=(), repr=False)
    _warnings: tuple[str, ...] = field(default=(), repr=False)
    _last_resort: LastResort | None = field(default=None, repr=False)
    _fit: Callable[[Sequence[Unit]], tuple[FittedUnit, ...]] | None = field(
        default=None, repr=False
    )
    """Fits the units of a project's other scenarios as these were."""
    _project: RunDefinition | None = field(default=None, repr=False)
    """That of a project's scenarios. `units` are then those of each in turn."""

    def write(self, path: str | Path) -> None:
        """Write YAML that stock Calliope solves, with its math and curves in files beside it.

        Args:
            path: The model's file.
        """
        with concerning(self._definition.source):
            refuse_without_years(self._definition.service)
            prepared.write_prepared(Path(path), self._definition, self._limited)

    def to_calliope(self) -> Model:
        """A new Calliope model with the part-load math in it, not yet built."""
        with concerning(self._definition.source):
            return self._read(self._limited).models[0]

    def solve(
        self,
        *,
        gap: float = Default(SolveOptions.gap),
        absolute_gap: float = Default(SolveOptions.absolute_gap),
        true_gap: float | None = None,
        time_limit: float | None = None,
        strategy: Strategy = SolveOptions.strategy,
        refine: bool = False,
        on_progress: Callable[[Progress], None] | None = None,
        started: float | None = None,
        workers: int | str | None = None,
        until_schedule: bool = False,
        solver: str | None = None,
        start: Result | str | Path | None = None,
        folder: str | Path | None = None,
        design: Result | pd.DataFrame | str | Path | None = None,
        grow: bool = True,
        project: str | Path | Mapping[str, Any] | None = None,
    ) -> Result:
        """Size and schedule the model. Its `solver_options` give any limit that is not given here.

        Args:
            gap: Stop once the objective is proven within this fraction of the optimum.
            absolute_gap: Stop once it is proven within this amount of the optimum.
            time_limit: Stop after this many seconds, the build included.
            true_gap: In place of `gap`: solve on the true curves and cost tables rather than on
                their fits, until the cost is proven within this fraction of the best on them.
            strategy: `staged`, or `plain` to hand the model to the solver whole.
            refine: First solve loosely, and fit again to the loads at which the units ran.
            on_progress: Called with the best objective and bound as they change.
            started: The `time.monotonic()` from which seconds count; by default, now.
            workers: Processes for the blocks of a long horizon; by default, the cores at hand. Or
                the address of a Dask scheduler, on whose workers the blocks then live.
            until_schedule: Go on past the time limit for as long as there is no schedule.
            solver: `highs`, `gurobi`, `cbc` or another of Pyomo's, over what the model names.
            start: An earlier result, or its folder, whose design and schedule to begin from.
            folder: A run folder for the result, and until then for the best schedule so far.
            design: Sizes to hold: a result, its folder, or a table like `design.csv`. What it does
                not list stays free. The run misses as little as it can, with a warning, and only
                then costs as little as it can.
            grow: After the solve, and outside its time limit, check the design on the true curves
                and grow it if it is too small there. `objective` and `bound` stay on the fits.
            project: A project's file, or its keys. One design then serves all its periods and
                scenarios, and the result is a `ProjectResult` if it has a schedule.
        """
        with ExitStack() as stack:
            warned = stack.enter_context(recording_warnings())
            given = {"gap": gap, "absolute_gap": absolute_gap, "time_limit": time_limit}
            ready, limits = on_solver(self, solver)._with_limits_taken(given, true_gap, refine)
            options = SolveOptions(
                **limits,
                strategy=strategy,
                on_progress=on_progress,
                workers=workers,
                until_schedule=until_schedule,
            )
            clock = Clock(options.time_limit, started, until_schedule)
            if isinstance(workers, str):  # or a wrong address would show only after the build
                connect(workers).close()

            if project is not None:
                ready = in_project(ready, project)
            with concerning(self._definition.source):
                life = ready._run_definition.life
                if life is not None:
                    check_project_can_be_solved(ready._config)
            if folder is not None:
                folder, cases = Path(folder), life.cases if life else ()
                protect(ready, run_files(folder, cases))
                stack.enter_context(run_folder(folder, cases))
            if design is not None:
                ready = holding(ready, design, [folder] if folder else [])
            earlier = read_result(start) if isinstance(start, str | Path) else start
            start_results = start_from(earlier, ready.units, ready._config, life)

            stack.enter_context(stopping_on_interrupt(clock, lambda: clock.has_schedule))
            checkpoints = stack.enter_context(Checkpoints(folder)) if folder else None
            offer = checkpoints.offer if checkpoints else None
            run = partial(ready._solve_stage, offer, true_gap is not None, refine)
            with concerning(self._definition.source):
                whole = Stage(ready.units, options, clock, start_results)
                result = ready._last_resort.solve(run, whole) if ready._last_resort else run(whole)
                if result.has_schedule:
                    clock.found()
                caveats = result.summary.warnings
                if grow:
                    result = grown(result, options, clock)
            result = result.with_warnings([*ready._warnings, *warned])

            if folder and checkpoints:
                checkpoints.close()
                if result.has_schedule or not (clock.interrupted and holds_schedule(folder)):
                    result.save(folder)
        for caveat in caveats:  # only now, as a filter may turn a warning into an error
            warnings.warn(caveat, PartLoadWarning, stacklevel=2)
        return result

    def _with_limits_taken(
        self, given: dict[str, Any], true_gap: float | None, refine: bool
    ) -> tuple["FittedModel", dict[str, Any]]:
        """The model without a gap or time limit in its `solver_options`, and those that hold."""
        with concerning(self._definition.source):
            if true_gap is not None:
                check_covered(self._config)
                note_unused({"gap": not isinstance(given["gap"], Default), "refine": refine})
                given = given | {"gap": true_gap}
            config, limits = take_limits(self._config, given)
        return self._with_config(config), limits

    def _solve_stage(
        self,
        on_incumbent: Callable[[Incumbent], None] | None,
        true_gap: bool,
        refine: bool,
        stage: Stage,
    ) -> Result:
        """One whole solve. A run takes several only where it must miss a balance."""
        amended = replace(self, _amendments=(*stage.amendments, *self._amendments))
        return solve_run(
            partial(amended._read, native_sos2=has_native_sos2(self._config)),
            stage.units,
            stage.options,
            stage.clock,
            start=stage.start,
            on_incumbent=on_incumbent if stage.minimises_cost else None,
            true_gap=true_gap,
            refine=refine and stage.minimises_cost,
        )

    @property
    def _config(self) -> dict[str, Any]:
        return self._definition.data["config"]

    @property
    def _run_definition(self) -> RunDefinition:
        if self._project is not None:
            return self._project.with_solver_of(self._config)
        refuse_without_years(self._definition.service)
        return RunDefinition((self._definition,), (len(self.units),))

    @cached_property
    def _limited(self) -> tuple[FittedUnit, ...]:
        """The units with the limits that they lack, by HiGHS whatever solver the model names."""
        if not any(map(lacks_limit, self.units)):
            return self.units
        config: dict[str, Any] = self._config | {"solve": {}}
        return with_limits(self._with_config(config_for(config, "highs"))._read, self.units)

    def _read(
        self, units: tuple[FittedUnit, ...], native_sos2: bool = False, relaxed: bool = False
    ) -> JoinedModel:
        return self._run_definition.read(units, self._amendments, native_sos2, relaxed)

    def _with_config(self, config: dict[str, Any]) -> "FittedModel":
        data = self._definition.data | {"config": config}
        return replace(self, _definition=replace(self._definition, data=data))


@dataclass(frozen=True)
class PartLoadModel:
    """A model with the true curves of its units."""

    units: tuple[Unit, ...]
    """Each tech with a curve, at each of its nodes."""
    calliope: Model = field(repr=False)
    """The model as plain Calliope reads it, without part-load math."""
    _definition: Definition = field(repr=False)
    _warnings: tuple[str, ...] = field(default=(), repr=False)

    def fit(
        self,
        *,
        method: str = DEFAULT_METHOD,
        breakpoints: int | None = None,
        tolerance: float | None = None,
        formulation: str = "auto",
        fits: Iterable[FittedUnit] = (),
    ) -> FittedModel:
        """Fit every unit's curve. A tech's own `part_load_` keys outrank these arguments.

        Args:
            method: `least_squares`, `exact`, `slsqp`, `equidistant` or `sve`.
            breakpoints: The most for each curve; 4 unless there is a tolerance.
            tolerance: Instead, use the fewest breakpoints whose RMSE is at most this.
            formulation: `auto`, `bounds`, `sos2` or `triangles`.
            fits: Earlier fits of the same curves, taken as they are for their nodes and techs.

        Raises:
            ShapeError: Under `bounds`, a curve or its fit bends the wrong way.
        """
        options = FitOptions(method, breakpoints, tolerance, formulation)
        by_name = {fitted.unit.name: fitted for fitted in fits}
        with recording_warnings() as warned, concerning(self._definition.source):
            new = fit_units([unit for unit in self.units if unit.name not in by_name], options)
        by_name |= {fitted.unit.name: fitted for fitted in new}
        units = tuple(replace(by_name[unit.name], unit=unit) for unit in self.units)
        for note in replacement_notes(units):
            LOGGER.debug(note)
        fit = partial(_fitted_alike, units, options)
        return FittedModel(units, self._definition, _warnings=(*self._warnings, *warned), _fit=fit)


def read_model(
    path: str | Path, *, scenario: str | None = None, overrides: Mapping[str, Any] | None = None
) -> PartLoadModel:
    """Read a Calliope model and the curves of its techs.

    Args:
        path: The model's YAML file.
        scenario: Calliope's `scenario`: a name, or the names of overrides with commas between.
        overrides: Calliope's `override_dict`.
    """
    with recording_warnings() as warned:
        units, model, definition = read_definition(Path(path), scenario, overrides)
    return PartLoadModel(units, model, definition, tuple(warned))


def read_prepared(path: str | Path) -> FittedModel:
    """Read what `FittedModel.write` wrote.

    Args:
        path: The prepared model's YAML file.
    """
    path = Path(path)
    with recording_warnings() as warned:
        with concerning(path):
            raw = read_raw(path)
            if not prepared.is_prepared(raw):
                raise InputError(
                    "`calliope-partload prepare` did not write this. Use `read_model`."
                )
        definition, units = prepared.read_back(raw, path.absolute())
    return FittedModel(units, definition, _warnings=tuple(warned))


def at_constant_efficiency(fitted: FittedModel) -> FittedModel:
    """The model with every unit as `sve`, even one whose tech names a method of its own."""

    def fit(units: Sequence[Unit]) -> tuple[FittedUnit, ...]:
        return tuple(fit_unit(unit, FitOptions(method="sve")) for unit in units)

    return replace(fitted, units=fit([one.unit for one in fitted.units]), _fit=fit)


def _fitted_alike(
    known: Sequence[FittedUnit], options: FitOptions, units: Sequence[Unit]
) -> tuple[FittedUnit, ...]:
    """The units with their `known` fits, or with new ones where they are not the same."""
    by_name = {one.unit.name: one for one in known}
    same = {
        unit.name: by_name[unit.name]
        for unit in units
        if unit.name in by_name and unit.to_dict() == by_name[unit.name].unit.to_dict()
    }
    new = iter(fit_units([unit for unit in units if unit.name not in same], options))
    return tuple(replace(same[u.name], unit=u) if u.name in same else next(new) for u in units)


def in_project(
    fitted: FittedModel,
    project: GivenProject,
    readers: Mapping[str, Callable[[], PartLoadModel]] | None = None,
) -> FittedModel:
    """The model under a project's periods and scenarios.

    Args:
        fitted: The model.
        project: Its file, or its keys.
        readers: By name, what reads the model under each scenario, if the model does not define it.
    """
    own = fitted._definition
    if readers is not None:
        own = replace(own, scenarios=tuple(readers))

    def under(scenario: str) -> tuple[Definition, tuple[FittedUnit, ...]]:
        assert fitted._fit is not None
        if readers is None:
            both = ",".join(filter(None, [own.scenario, scenario]))
            units, _, definition = read_definition(own.source, both, own.overrides)
            return definition, fitted._fit(units)
        model = readers[scenario]()
        return model._definition, fitted._fit(model.units)

    with recording_warnings() as warned:
        run, units = read_project(project, (own, fitted.units), under)
    return replace(fitted, units=units, _project=run, _warnings=(*fitted._warnings, *warned))


def holding(fitted: FittedModel, design: GivenDesign, outputs: Iterable[Path]) -> FittedModel:
    """The model with a design held, for runs into the folders `outputs`."""
    with concerning(fitted._definition.source):
        run = fitted._run_definition
    run, held = hold(design, run, fitted.units, outputs)
    if run.life is None:
        return replace(fitted, _definition=run.scenarios[0], _last_resort=LastResort(held))
    return replace(fitted, _project=run, _last_resort=LastResort(held))


def on_solver(fitted: FittedModel, solver: str | None) -> FittedModel:
    """The model on `solver`; by default on its own, or on HiGHS if that is not installed."""
    with concerning(fitted._definition.source):
        return fitted._with_config(config_for(fitted._config, solver))


def protect(model: PartLoadModel | FittedModel, outputs: Iterable[Path]) -> None:
    """Refuse outputs that would replace one of the model's own files."""
    definitions, outputs = [model._definition], list(outputs)
    if isinstance(model, FittedModel) and model._project is not None:
        definitions += model._project.scenarios
    with concerning(model._definition.source):
        for definition in definitions:
            prepared.protect_inputs(outputs, definition, model.units)


def replacement_notes(units: Iterable[FittedUnit]) -> list[str]:
    """A sentence for each of the user's own constraints that a curve switches off."""
    return [
        f"{fitted.unit.name}: the curve takes the place of the constraint `{name}`."
        for fitted in units
        for name in fitted.unit.replaces
        if name != BALANCE and not fitted.keeps_own_efficiency
    ]

"""A config with its scenarios, checked against the model. All faults come in one refusal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calliope_ext.errors import Faults, InputError, concerning
from calliope_ext.results.study.config import BASE
from calliope_ext.results.study.runs import folder_name
from calliope_ext.tables.raw import recording_files
from calliope_ext.tables.settings import unknown
from calliope_ext.workflow.config import usable_config
from calliope_ext.workflow.outline import Outline, from_study, outline_of
from calliope_ext.workflow.scenarios import SUBSET, Scenario, named_scenario


class CheckedConfig:
    """A study's config, and each of its scenarios with the outline of its model.

    A study that writes its model's inputs overrides `with_inputs`, `outline` and `adapt`.
    """

    owns_model = False
    """Whether any fault or misspelling in the model's own files keeps the study from starting."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        self.scenarios: dict[str, Scenario] = {}
        self.outlines: dict[str, Outline] = {}
        self._as_written: dict[str, Scenario] = {}
        self.warnings: list[str] = []
        """The warnings that the Snakefile shows at its start."""
        self.doubts = self.warnings
        """The name by which the Snakefile of a stored study asks for them."""
        self.definition_files: set[Path] = set()
        """The model's top YAML file, and all that it imports."""
        with Faults() as self.faults:
            self.config = usable_config(changes, self.faults)
            self._check_names()
            self._model = self._read_model()
            self._misspellings = self._check_model(changes)
            for name in self.config.scenarios:
                with self.faults.gathering():
                    scenario = named_scenario(self.config, self._model, name)
                    self._add(name, scenario)
                    if name == self.config.main_scenario:
                        self._add_sweeps(scenario)
            if self.config.project is not None:
                self._add_project(self.config.project)
            self._check_seasons()
            self._check_prices()

    def with_inputs(self, scenario: Scenario) -> Scenario:
        """Return the scenario as the jobs get it."""
        return scenario

    def outline(self, scenario: Scenario) -> Outline:
        """Return the outline of a scenario, which is given as the config has it."""
        return outline_of(scenario, list(self.config.seasons.values()))

    def adapt(self, model: Scenario, changes: Mapping[str, Any]) -> None:
        """Change the config to suit the model, before the one is checked against the other."""
        if self.config.published_dir and not self.config.inputs:
            self._refuse("published_dir", "It has no use without `inputs`. Remove it.")

    def price_faults(self, outline: Outline) -> dict[str, str]:
        """Say by carrier which of the config's prices name something that the model lacks."""
        faults = {}
        for carrier, price in () if outline.fault else self.config.prices.items():
            if carrier not in outline.carriers:
                faults[carrier] = unknown(carrier, outline.carriers)
            elif price.supply is not None and price.supply not in outline.techs:
                faults[carrier] = unknown(price.supply, outline.techs)
        return faults

    def _read_model(self) -> Scenario:
        model = Scenario(model=self.config.model)
        if not model.model.is_file():
            raise InputError(f"There is no model file {model.model}. Check `model` in the config.")
        with recording_files() as opened, concerning(f"In {model.model}"):
            _ = model.flat
        self.definition_files = set(map(from_study, opened))
        return model

    def _check_model(self, changes: Mapping[str, Any]) -> tuple[str, ...]:
        """Report the misspellings in the model's own files, and return them."""
        self.adapt(self._model, changes)
        try:
            outline = self.outline(self._model)
        except InputError:  # which a scenario may mend, and else will meet
            return ()
        report = self.faults.add if self.owns_model else self.warnings.append
        for misspelling in outline.misspellings:
            report(f"In {self._model.model}: {misspelling}")
        if self.owns_model and outline.fault and BASE in self.config.scenarios:
            self.faults.add(outline.fault)
        return outline.misspellings

    def _add_sweeps(self, main: Scenario) -> None:
        """Points that differ only in numbers have the same files and size, so one is read."""
        for sweep in self.config.sweeps:
            read: dict[tuple[object, ...], Outline] = {}
            with self.faults.gathering():  # the first point at fault stands for all
                for name, values in self.config.points(sweep).items():
                    kind = tuple(None if type(v) in (int, float) else v for v in values.values())
                    self._add(name, main.with_values(values), read.get(kind))
                    if not self.outlines[name].fault:
                        read[kind] = self.outlines[name]

    def _add(self, name: str, scenario: Scenario, outline: Outline | None = None) -> None:
        whose = f"`{name}`"
        if scenario.files and not scenario.blocks:
            whose = " and ".join(map(str, scenario.files))
        with concerning(f"With {whose}"):
            if outline is None:
                outline = self.outline(scenario)
                self._check_spelling(scenario, outline, whose)
            self.scenarios[name], self.outlines[name] = self.with_inputs(scenario), outline
            self._as_written[name] = scenario
            has_own_days = scenario.flat.get(SUBSET) != self._model.flat.get(SUBSET)
        if has_own_days and any(self.config.seasons.values()):
            self.warnings.append(f"A season's days take the place of those that `{name}` sets.")

    def _add_project(self, keys: dict[str, Any]) -> None:
        """Make each scenario a project. One that the project names is solved without the others."""
        if self.config.annual:
            self._refuse("annual", "It designs for one year, and takes no `project`. Keep one.")
        further = {}
        for name in self.config.project_scenarios:
            with self.faults.gathering():
                further[name] = named_scenario(self.config, self._model, name)
        for name, scenario in self._as_written.items():
            own = self.scenarios[name].model_copy(update={"project": keys})
            if name in further and name != self.config.main_scenario:
                self.scenarios[name] = own.alone()
                continue
            variants = {}
            for key, other in further.items():
                with self.faults.gathering(), concerning(f"With `{key}`"):
                    both = scenario.followed_by(other)
                    variants[key] = self.with_inputs(both)
                    self.outlines[name] = self.outlines[name].with_files_of(self.outline(both))
            self.scenarios[name] = own.model_copy(update={"variants": variants})

    def _check_spelling(self, scenario: Scenario, outline: Outline, whose: str) -> None:
        """Refuse a misspelling that the study brings in, and warn of one in the model's files."""
        new = [one for one in outline.misspellings if one not in self._misspellings]
        in_model: tuple[str, ...] = ()
        if new and scenario.own:
            in_model = self.outline(scenario.changed(files=(), blocks=())).misspellings
        with Faults() as faults:
            for misspelling in new:
                if misspelling in in_model:
                    self.warnings.append(f"In {scenario.model} with {whose}: {misspelling}")
                else:
                    faults.add(misspelling)

    def _check_names(self) -> None:
        config = self.config
        for season in config.true_gap.keys() - config.seasons.keys():
            self._refuse("true_gap", unknown(season, config.seasons))
        known = [*config.all_scenarios, *config.sweeps]
        for name in () if isinstance(config.regret, bool) else config.regret:
            if name not in known:
                self._refuse("regret", unknown(name, known))
        if len(config.regret_scenarios) == 1:
            self._refuse("regret", "It compares two scenarios or more. List them in `scenarios`.")
        for name in (one for one in known if known.count(one) > 1):
            self._refuse("sweeps", f"`{name}` is also the name of a scenario. Rename the sweep.")
        for key, names in (("scenarios", known), ("seasons", config.seasons)):
            by_folder: dict[str, str] = {}
            for name in names:
                other = by_folder.setdefault(folder_name(name).lower(), name)
                if other != name:
                    why = "would share a folder on Windows and macOS. Rename one."
                    self._refuse(key, f"`{other}` and `{name}` {why}")
        named = (*config.scenarios, *config.project_scenarios)
        used = {part.strip() for name in named for part in (name, *name.split(","))}
        for name in config.overrides.keys() - used - {BASE}:
            self.warnings.append(f"`overrides.{name}` is not run, as `scenarios` does not list it.")

    def _check_seasons(self) -> None:
        distinct = {id(one): one for one in self.outlines.values() if one.seconds}
        for times in (outline.horizon for outline in distinct.values()):
            first, last = times[0].date(), times[-1].date()
            for season, days in self.config.seasons.items():
                if days is None:
                    continue
                within = times[times.slice_indexer(*map(str, days))]
                if days[0] < first or days[1] > last or within.empty:
                    self._refuse(
                        f"seasons.{season}",
                        f"Give days that the model has data for, from {first} to {last}, "
                        "or `all` for its whole horizon.",
                    )

    def _check_prices(self) -> None:
        for outline in self.outlines.values():
            for carrier, fault in self.price_faults(outline).items():
                self._refuse(f"prices.{carrier}", fault)

    def _refuse(self, key: str, why: str) -> None:
        self.faults.add(f"In the config: `{key}`: {why}")

"""A config with its scenarios, checked against the model. All faults come in one refusal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from calliope_ext.errors import Faults, InputError, concerning
from calliope_ext.workflow.config import BASE, usable_config
from calliope_ext.workflow.scenarios import SUBSET, Scenario, changed, named_scenario, swept
from calliope_ext.workflow.settings import unknown
from calliope_ext.workflow.size import span, timesteps
from calliope_ext.workflow.typos import check_definition, members, misspelt


class CheckedConfig:
    """A study that writes its model's inputs overrides `with_inputs` and `horizon`."""

    owns_model = False
    """Whether a name without effect in the model's own files is a fault, or only a doubt."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        self.scenarios: dict[str, Scenario] = {}
        self.horizons: dict[str, pd.DatetimeIndex] = {}
        self.doubts: list[str] = []
        with Faults() as self.faults:
            self.config = usable_config(changes, self.faults)
            self._check_names()
            self._model = self._checked_model(changes)
            for name in self.config.scenarios:
                with self.faults.gathering():
                    self._add(name, self.with_inputs(named_scenario(self.config, name)))
            if main := self.scenarios.get(self.config.main_scenario):
                for sweep in self.config.sweeps:
                    with self.faults.gathering():  # the first point at fault stands for all
                        for name, values in self.config.points(sweep).items():
                            self._add(name, swept(main, values))
            self._check_seasons()
            self._check_prices()

    def with_inputs(self, scenario: Scenario) -> Scenario:
        return scenario

    def horizon(self, scenario: Scenario) -> pd.DatetimeIndex:
        return timesteps(scenario)

    def adapt(self, model: Scenario, changes: Mapping[str, Any]) -> None:
        """Called once the model can be read, before the config is checked against it."""
        if self.config.published_dir and not self.config.inputs:
            self._refuse("published_dir", "It has no use without `inputs`. Remove it.")

    def _checked_model(self, changes: Mapping[str, Any]) -> Scenario:
        model = self.with_inputs(Scenario(model=self.config.model))
        _ = model.unchanged  # whose errors name their file
        with concerning(f"In {model.model}"):
            _ = model.definition
        self.adapt(model, changes)
        try:
            check_definition(model)
        except InputError:  # which a scenario may mend, and else will meet
            self._misspelt = []
        else:
            self._misspelt = misspelt(model)
        for doubt in self._misspelt:
            (self.faults.add if self.owns_model else self.doubts.append)(
                f"In {model.model}: {doubt}"
            )
        return model

    def _add(self, name: str, scenario: Scenario) -> None:
        whose = " and ".join(map(str, scenario.files)) or f"`{name}`"
        whose = whose if not scenario.blocks else f"`{name}`"
        with concerning(f"In {scenario.model} with {whose}"), Faults() as faults:
            check_definition(scenario)
            self.horizons[name] = self.horizon(scenario)
            self.scenarios[name] = scenario
            own = changed(scenario, files=(), blocks=())
            not_ours = misspelt(own) if scenario.own else self._misspelt
            for doubt in (one for one in misspelt(scenario) if one not in self._misspelt):
                if doubt in not_ours:
                    self.doubts.append(f"In {scenario.model} with {whose}: {doubt}")
                else:
                    faults.add(doubt)
        dated = any(self.config.seasons.values())
        if dated and scenario.flat.get(SUBSET) != self._model.flat.get(SUBSET):
            self.doubts.append(f"A season's days take the place of those that `{name}` sets.")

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
        used = {part.strip() for name in config.scenarios for part in (name, *name.split(","))}
        for name in config.overrides.keys() - used - {BASE}:
            self.doubts.append(f"`overrides.{name}` is not run, as `scenarios` does not list it.")

    def _check_seasons(self) -> None:
        for season, days in self.config.seasons.items():
            for times in self.horizons.values():
                if not (days and (whole := span(times))):
                    continue
                within = times[times.slice_indexer(*map(str, days))]
                if days[0] < whole[0] or days[1] > whole[1] or within.empty:
                    self._refuse(
                        f"seasons.{season}",
                        f"Give days that the model has data for, from {whole[0]} to {whole[1]}, "
                        "or `all` for its whole horizon.",
                    )

    def _check_prices(self) -> None:
        for scenario in self.scenarios.values():
            for fault in self.price_faults(scenario).items():
                self._refuse(f"prices.{fault[0]}", fault[1])

    def price_faults(self, scenario: Scenario) -> dict[str, str]:
        carriers, techs = members(scenario, "carriers"), scenario.definition.get("techs") or {}
        return {
            carrier: unknown(used, known)
            for carrier, price in self.config.prices.items()
            for used, known in ((price.supply, techs), (carrier, carriers))
            if used is not None and used not in known
        }

    def _refuse(self, key: str, why: str) -> None:
        self.faults.add(f"In the config: `{key}`: {why}")

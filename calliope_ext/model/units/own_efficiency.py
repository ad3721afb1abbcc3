"""What a tech's own efficiencies and laws say of its flows, and which laws its curve replaces."""

import functools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import calliope
import numpy as np

from calliope_ext.model.units import efficiency_laws
from calliope_ext.model.units.efficiency_laws import BALANCE, SUPPLY_BALANCE, Law
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import SOURCE

EFFICIENCIES = ("flow_in_eff", "flow_out_eff", "flow_out_parasitic_eff", "source_eff")


def efficiencies(at: TechAtNode) -> list[str]:
    """The efficiencies that the tech states, of those that Calliope applies to its kind."""
    unused = "flow_in_eff" if at.value("base_tech") == "supply" else "source_eff"
    return [key for key in EFFICIENCIES if key != unused and at.values(key)]


def varies(at: TechAtNode, name: str) -> bool:
    if name not in at.inputs or "timesteps" not in at.inputs.variables[name].dims:
        return False
    values = at.array(name)
    some_missing = values.isnull().any("timesteps") & values.notnull().any("timesteps")
    return bool((some_missing | (values.max("timesteps") > values.min("timesteps"))).any())


@dataclass(frozen=True)
class OwnEfficiency:
    """The laws of one tech at one node. `given` are always the flows that its curve gives."""

    at: TechAtNode
    carrier: str
    traded: Sequence[str]
    """The outputs that have a loss factor."""
    laws: list[Law]
    over_time: Callable[[], list[Law]]

    @property
    def is_supply(self) -> bool:
        return self.at.carriers("carrier_in") == [SOURCE]

    def of_mix(self, mixed: str, others: Collection[str]) -> Self:
        """The same with a mix of fuels taken as one. A law of the mix alone stays the user's."""

        def folded(laws: list[Law]) -> list[Law]:
            return [
                replace(law, factors={c: k for c, k in law.factors.items() if c not in others})
                for law in laws
                if set(law.factors) - {mixed, *others}
            ]

        at = replace(self.at, without=tuple(others))
        return replace(
            self, at=at, laws=folded(self.laws), over_time=lambda: folded(self.over_time())
        )

    def settling(self) -> list[Law]:
        """The laws by which a flow may be left out of the curve; a traded one needs no other."""
        free = [Law("", None, {name: np.ones(1)}, frozenset()) for name in self.traded]
        own = [law for law in self._users() if law.equality and not self._trades(law)]
        return own + free

    def replaced(self, given: Sequence[str]) -> dict[str, list[str]]:
        """The constraints that the curve stands in for, with their rows' carriers."""
        found: dict[str, list[str]] = {}
        found |= {SUPPLY_BALANCE: [self.carrier]} if self.is_supply else {BALANCE: []}
        for law in self._users():
            if self._within(law, given):
                found.setdefault(law.constraint, []).extend([law.carrier] if law.carrier else [])
        return found

    def constant_ratios(self, given: Sequence[str]) -> dict[str, float] | None:
        """None if the tech states no efficiency, and empty if that varies with time."""
        if not efficiencies(self.at):
            return None
        ratios = {} if self._varies() else self._ratios(self.laws, given)
        return {name: float(ratio[0]) for name, ratio in ratios.items()}

    def ratios(self, given: Sequence[str]) -> dict[str, np.ndarray] | None:
        """Each flow per unit of the load carrier's: one value, or one a timestep."""
        if not efficiencies(self.at):
            return None
        return self._ratios(self.laws_in_every_timestep(), given)

    def _ratios(self, laws: list[Law], given: Sequence[str]) -> dict[str, np.ndarray]:
        """With none of the traded outputs, and a limit on fuel taken as the law that it is."""
        if self.traded:
            laws = [law for law in laws if set(law.factors) - {self.carrier, *self.traded}]
        laws = [law for law in laws if law.equality or self._within(law, given)]
        carriers = self.at.carriers("carrier_in") + self.at.carriers("carrier_out")
        others = [name for name in carriers if name not in (self.carrier, *self.traded)]
        return efficiency_laws.ratios(laws, self.carrier, others)

    def _users(self) -> list[Law]:
        return [law for law in self.laws if law.constraint not in (BALANCE, SUPPLY_BALANCE)]

    def _trades(self, law: Law) -> bool:
        return bool(set(law.factors) & set(self.traded))

    def _within(self, law: Law, given: Sequence[str]) -> bool:
        """Whether the curve says what the law says: so not of a back-pressure line."""
        rest = set(law.factors) - {self.carrier, *self.traded}
        return bool(rest) and rest <= set(given) and (law.equality or self._trades(law))

    def laws_in_every_timestep(self) -> list[Law]:
        """Return the laws with a factor for each timestep, or with one if that never changes."""
        return self.over_time() if self._varies() else self.laws

    def _varies(self) -> bool:
        return any(varies(self.at, name) for law in self.laws for name in law.parameters)


def stated_balances(places: Sequence[TechAtNode]) -> list[str]:
    """Name those of Calliope's balances through which these techs' own efficiencies count."""
    if not any(map(efficiencies, places)):
        return []
    if any(at.value("base_tech") == "supply" for at in places):
        return [BALANCE, SUPPLY_BALANCE]
    return [BALANCE]


class OwnLaws:
    """A model's laws, found once for all techs: the user's own, and Calliope's `balances`."""

    def __init__(self, model: calliope.Model, balances: Collection[str]) -> None:
        self._laws = efficiency_laws.find_laws(
            model, balances, inequalities="part_load_loss_factor" in model.inputs
        )
        self._over_time = functools.cache(functools.partial(efficiency_laws.laws_over_time, model))

    def of(self, at: TechAtNode, carrier: str, traded: Sequence[str]) -> OwnEfficiency:
        place = at.node, at.tech
        laws = [law for law in self._laws.get(place, []) if law.equality or traded]
        names = frozenset(law.constraint for law in laws)
        return OwnEfficiency(
            at, carrier, traded, laws, lambda: self._over_time(at.tech, names).get(place, [])
        )

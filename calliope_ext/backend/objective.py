"""A built model's objective term by term, on any of Calliope's backends."""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from typing import Any, Self

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.backend import bridge
from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.backend.columns import NO_COLUMN, columns, variables

_DEAREST = 1e18  # solvers take 1e20 for infinite


@dataclass(frozen=True)
class Account:
    """An objective, the penalty in it, and its costs plus revenues without the penalty."""

    objective: float = 0.0
    penalty: float = 0.0
    turnover: float = 0.0

    def __add__(self, other: "Account") -> "Account":
        return Account(*map(operator.add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class Terms:
    """The price of each variable in the objective, and its constant."""

    prices: Mapping[str, xr.DataArray]
    constant: float

    @classmethod
    def of(cls, model: calliope.Model) -> Self:
        """Read the objective of a built model."""
        if model.config.build.backend == "highs":
            return cls._on_highs(model)
        price, constant = _linear(model)
        prices = {}
        for name, members in model.backend.variables.items():
            exists, values = pd.notna(members.values), np.zeros(members.shape)
            values[exists] = [price(member) for member in members.values[exists]]
            if values.any():
                prices[name] = xr.DataArray(values, members.coords, members.dims)
        return cls(prices, constant)

    @classmethod
    def _on_highs(cls, model: calliope.Model) -> Self:
        problem, sense = bridge.build(model), bridge.sense(model)
        numbers = {name: columns(model, name) for name in variables(model)}
        prices = {
            name: index.copy(data=sense * problem.cost[index.values]).where(index != NO_COLUMN, 0.0)
            for name, index in numbers.items()
        }
        return cls({name: p for name, p in prices.items() if p.any()}, sense * problem.offset)

    def account(self, results: xr.Dataset, steps: int | None = None) -> Account:
        """Add up the first `steps` timesteps, which bear their share of what has no timesteps."""
        share = 1.0 if steps is None else steps / results.sizes["timesteps"]
        total = Account(share * self.constant, 0.0, share * abs(self.constant))
        for name in self.prices.keys() & results.keys():
            terms = self.prices[name] * results[name]
            if "timesteps" in terms.dims:
                terms = terms.isel(timesteps=slice(steps))
            else:
                terms = share * terms
            value = float(terms.sum())
            if name in OWN_SLACK:
                total += Account(value, penalty=value)
            else:
                total += Account(value, turnover=float(abs(terms).sum()))
        return total

    @property
    def scale(self) -> float:
        """The power of two that brings the typical price near 1, where tolerances are harmless."""
        real = [abs(p.values[p.values != 0]) for k, p in self.prices.items() if k not in OWN_SLACK]
        if not real:
            return 1.0
        dearest = max(float(abs(prices).max()) for prices in self.prices.values())
        return 2.0 ** -round(math.log2(max(np.median(np.concatenate(real)), dearest / _DEAREST)))


@contextmanager
def minimising(model: calliope.Model, factor: float) -> Iterator[None]:
    """Within the block, Gurobi or Pyomo minimises `factor` times the model's objective."""
    backend = model.backend
    own = backend.objectives[backend.objective].item()
    if model.config.build.backend == "gurobi":
        backend._instance.setObjective(factor * own, sense=1)
    else:
        import pyomo.kernel as pmo

        own.deactivate()
        backend._instance.part_load_objective = pmo.objective(factor * own.expr)
    try:
        yield
    finally:
        if model.config.build.backend == "gurobi":
            backend._instance.setObjective(own, sense=bridge.sense(model))  # waits for an update
        else:
            del backend._instance.part_load_objective
            own.activate()


def _linear(model: calliope.Model) -> tuple[Callable[[Any], float], float]:
    """The price of one of the backend's variables, and the objective's constant."""
    backend, instance = model.backend, model.backend._instance
    if model.config.build.backend == "gurobi":
        instance.update()
        return lambda variable: variable.Obj, instance.ObjCon
    from pyomo.repn import generate_standard_repn

    form = generate_standard_repn(backend.objectives[backend.objective].item().expr)
    by_id = dict(zip(map(id, form.linear_vars), form.linear_coefs, strict=True))
    return lambda variable: by_id.get(id(variable), 0.0), float(form.constant)

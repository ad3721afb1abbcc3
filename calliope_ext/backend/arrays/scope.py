"""What the names in the math stand for, and where its conditions hold."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from calliope.backend import helper_functions
from calliope.backend.eval_attrs import EvalAttrs
from calliope.backend.where_parser import EvalAndOr, EvalNot
from calliope.exceptions import ModelError
from calliope.schemas.config_schema import Build
from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.backend.arrays.fields import NOTHING, Field, Members, labelled
from calliope_ext.backend.arrays.linear import Linear, Unsupported


@contextmanager
def by_calliope(what: str) -> Iterator[None]:
    """Turn any failure of Calliope's own evaluation of a user's math into `Unsupported`."""
    try:
        yield
    except ModelError:  # a string that cannot be parsed
        raise
    except Exception as error:
        raise Unsupported(what) from error


class Scope:
    """A model's inputs, and the components that have been made of them so far."""

    def __init__(self, inputs: xr.Dataset, math: CalliopeBuildMath, config: Build) -> None:
        self.inputs, self.math = inputs, math
        active = {*math.parameters._active, *math.lookups._active}
        self.given = inputs.drop_vars([name for name in inputs.data_vars if name not in active])
        """The inputs that an expression may name; a variable may have the name of another."""
        self.sizes = {str(dim): size for dim, size in inputs.sizes.items()}
        self.results: dict[str, xr.DataArray] = {}
        """The components whose values are known, after a solve."""
        self.component = ""
        """The name of the one that is being made."""
        self._built: dict[str, tuple[Members, Linear | None]] = {}
        self._conditions: dict[str, xr.Variable] = {}
        self._attrs = EvalAttrs(
            backend_data=self,  # type: ignore[arg-type]
            helper_functions=dict(helper_functions._registry["where"]),
            input_data=inputs,
            math=math,
            build_config=config,
        )

    def define(self, name: str, members: Members, expressions: Linear | None = None) -> None:
        """Add a global expression, or a variable, whose members are numbered by their columns."""
        self._built[name] = members, expressions

    def __getitem__(self, name: str) -> xr.DataArray:
        """A component as Calliope's conditions see it: NaN where it has no member."""
        if name in self.results:
            return self.results[name]
        members = self._built[name][0]
        ones = np.ones(members.places.size, np.float32)
        return labelled(members.filled(ones, np.nan), self.inputs)

    def field(self, name: str) -> Field:
        default = self.math.find(name)["default"]
        if name in self.given.variables:
            array = self.given.variables[name]
            empty = array.ndim and pd.isna(array.values).all()
            return Field.of_numbers(xr.Variable((), np.nan) if empty else array, default)
        if name in self.results:
            return Field.of_numbers(self.results[name].variable, default)
        if name not in self._built:
            raise Unsupported(f"`{name}` before it is defined")
        members, expressions = self._built[name]
        take = Linear.variables if expressions is None else expressions.take
        return Field.of_members(members, take, float(default))

    def lookup(self, name: str) -> xr.Variable:
        """An input as it was given: Calliope selects by a lookup without its default."""
        if name not in self.given.variables:
            raise Unsupported(f"`{name}` as a lookup")
        return self.given.variables[name]

    def constant(self, node: Any, where: xr.Variable | None = None) -> xr.DataArray:
        """An expression of inputs alone, as Calliope evaluates it."""
        attrs = replace(
            self._attrs,
            backend_data=self.given,
            helper_functions=dict(helper_functions._registry["expression"]),
            where_array=self._attrs.where_array if where is None else labelled(where, self.inputs),
        )
        function = getattr(node, "func_name", None)
        with by_calliope(f"`{function}` of more than inputs" if function else "such an operand"):
            return node.eval("array", attrs)

    def unlabelled(self, array: xr.DataArray) -> xr.Variable:
        if not isinstance(array, xr.DataArray):
            raise Unsupported("a list in the place of an array")
        if not all(array.indexes[dim].equals(self.inputs.indexes[dim]) for dim in array.dims):
            raise Unsupported("an array over other labels than the model's")
        return array.variable

    def positions(self, dim: str, labels: xr.Variable) -> xr.Variable:
        """Where each label stands along a dimension; `NOTHING` for a blank."""
        if dim not in self.sizes:
            raise Unsupported(f"`{dim}`, which is no dimension of the model")
        index, values = self.inputs.indexes[dim], labels.values.ravel()
        found = index.get_indexer(values)
        dates_as_text = index.dtype.kind == "M" and values.dtype.kind != "M"
        if dates_as_text or ((found == NOTHING) & pd.notna(values)).any():
            raise Unsupported(f"labels that are not among the `{dim}`")
        return xr.Variable(labels.dims, found.reshape(labels.shape))

    def holds(self, node: Any) -> xr.Variable:
        """A parsed condition. Calliope evaluates each of its plain parts, once."""
        if isinstance(node, EvalNot):
            return ~self.holds(node.value)
        if isinstance(node, EvalAndOr):
            result = self.holds(node.value[0])
            for operator, operand in node._operator_operands(node.value[1:]):
                other = self.holds(operand)
                result = result & other if operator == "and" else result | other
            return result
        key = repr(node)
        if key not in self._conditions:
            with by_calliope("this condition"):
                condition = node.eval("array", self._attrs)
            self._conditions[key] = self.unlabelled(condition)
        return self._conditions[key]

    def where(
        self, within: xr.Variable, conditions: Iterable[Any], dims: list[str]
    ) -> xr.Variable | None:
        """The members of `dims` at which all conditions hold somewhere; None if there is none."""
        parts = [self.holds(condition[0]) for condition in conditions]
        if not all(part.values.any() for part in parts):
            return None
        chosen = reduce(lambda a, b: a & b, sorted([within, *parts], key=lambda part: part.size))
        others = tuple(axis for axis, dim in enumerate(chosen.dims) if dim not in dims)
        chosen = xr.Variable([d for d in chosen.dims if d in dims], chosen.values.any(others))
        if not chosen.values.any():
            return None
        return chosen.set_dims({d: self.sizes[d] for d in dims})

"""Calliope's parsed expressions and helper functions, as fields."""

import inspect
import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyparsing as pp
import xarray as xr
from calliope.backend import expression_parser as nodes
from calliope.backend.parsing import ParsedBackendEquation
from calliope.util import DTYPE_OPTIONS

from calliope_ext.backend.arrays.fields import NOTHING, Field, Points, Summands, dims_of
from calliope_ext.backend.arrays.linear import NUMBER, Unsupported
from calliope_ext.backend.arrays.scope import Scope, by_calliope
from calliope_ext.mip.matrix.problem import Bools

_OPERATIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}


@dataclass(frozen=True)
class Reader:
    """Reads the expressions of one equation."""

    scope: Scope
    equation: ParsedBackendEquation
    where: xr.Variable | None
    """Calliope masks each operand with the equation's condition, even inside a sum."""
    empty_sum: float = np.nan

    def read(self, node: Any) -> Field:
        match node:
            case nodes.EvalNumber():
                return Field.of_numbers(xr.Variable((), float(node.value)))
            case nodes.EvalUnslicedComponent():
                return self.scope.field(node.name)
            case nodes.EvalSubExpressions() if node.name in self.equation.sub_expressions:
                return self.read(self.equation.sub_expressions[node.name][0])
            case nodes.EvalSignOp():
                value = self.read(node.value)
                negative = Field(value.dims, lambda at: -value.at(at), value.kept)
                return value if node.sign == "+" else negative
            case nodes.EvalOperatorOperand():
                result = self._operand(node.value[0])
                for sign, operand in node._operator_operands(node.value[1:]):
                    result = result.combined(self._operand(operand), _OPERATIONS[sign])
                    if result.boolean and sign != "*":
                        raise Unsupported(f"`{sign}` between two truth values")
                return result
            case nodes.EvalSlicedComponent():
                return self._sliced(self.read(node.obj_name), node.slices)
            case nodes.EvalFunction() if hasattr(self, f"_call_{node.func_name.name}"):
                call = getattr(self, f"_call_{node.func_name.name}")
                named = {key: _bare(value) for key, value in node.kwargs.items()}
                try:
                    bound = inspect.signature(call).bind(*map(_bare, node.args), **named)
                except TypeError:
                    raise Unsupported(f"these arguments of `{node.func_name.name}`") from None
                return call(*bound.args, **bound.kwargs)
        return Field.of_numbers(self.scope.unlabelled(self.scope.constant(node, self.where)))

    def _operand(self, node: Any) -> Field:
        if self.where is None:
            return self.read(node)
        return self.read(node).masked(self.where)

    def _unmasked(self, node: Any) -> Field:
        return replace(self, where=None).read(node)

    def _input(self, node: Any) -> xr.Variable:
        return self.scope.unlabelled(self.scope.constant(node))

    def _count(self, node: Any) -> int:
        count = self._input(node)
        if count.dims or count.dtype.kind != "f" or not np.isfinite(count.values):
            raise Unsupported("a count that is not one number")
        return int(count)

    def _summed(self, array: Field, summands: Summands) -> Field:
        return array.summed(summands, self.scope.sizes, self.empty_sum)

    def _along(self, array: Field, dim: str) -> np.ndarray:
        """The positions along a dimension that the array has whole."""
        if dim in array.kept or dim not in array.dims:
            raise Unsupported(f"a step along a part of `{dim}`")
        return np.arange(self.scope.sizes[dim])

    def _sliced(self, array: Field, slices: dict[str, Any]) -> Field:
        positions = {}
        for dim, node in slices.items():
            if isinstance(node, nodes.EvalIndexSlice) and node.name in self.equation.slices:
                node = self.equation.slices[node.name][0]
            if dim not in array.dims:
                raise Unsupported(f"a slice of `{dim}`, which the array lacks")
            labels = self.scope.constant(node)
            if isinstance(labels, list):
                listed = [self.scope.positions(dim, label.variable).item() for label in labels]
                if len(set(listed)) < len(listed):
                    raise Unsupported("a slice that lists a label twice")
                array = array.within({dim: np.isin(np.arange(self.scope.sizes[dim]), listed)})
            else:
                positions[dim] = self.scope.positions(dim, self.scope.unlabelled(labels))
                if dim in labels.dims or (positions[dim].values == NOTHING).any():
                    raise Unsupported(f"a slice of `{dim}` with blanks, or by itself")
        return array.indexed(positions)

    def _call_sum(self, array: Any, *, over: Any) -> Field:
        listed = over.val if isinstance(over, nodes.ListParser) else [over]
        return self._sum_over(self.read(array), set(map(_name, listed)))

    def _sum_over(self, array: Field, dims: set[str]) -> Field:
        sizes = {dim: size for dim, size in self.scope.sizes.items() if dim in dims & array.dims}
        return self._summed(array, Summands.all(sizes)) if sizes else array

    def _call_reduce_carrier_dim(self, array: Any, flow_direction: Any) -> Field:
        carriers = self.scope.lookup(f"carrier_{_name(flow_direction)}")
        return self._sum_over(self.read(array).masked(carriers.astype(bool)), {"carriers"})

    def _call_where(self, array: Any, condition: Any) -> Field:
        if (
            isinstance(condition, nodes.EvalUnslicedComponent)
            and condition.name in self.scope.given
        ):
            return self._unmasked(array).masked(self._input(condition).fillna(False).astype(bool))
        test = self._unmasked(condition)

        def holds(points: Points) -> Bools:
            values = test.at(points)
            return (values.form < NUMBER) | (np.nan_to_num(values.constant) != 0)

        return self._unmasked(array).only(test.dims, holds).within(test.kept)

    def _call_roll(self, array: Any, **steps: Any) -> Field:
        rolled = self._unmasked(array)
        return rolled.indexed(
            {
                dim: xr.Variable(dim, np.roll(self._along(rolled, dim), self._count(by)))
                for dim, by in steps.items()
            }
        )

    def _call_select_from_lookup_arrays(self, array: Any, **lookups: Any) -> Field:
        source = self._unmasked(array)
        positions = {}
        for dim, lookup in lookups.items():
            self._along(source, dim)
            positions[dim] = position = self.scope.positions(dim, self.scope.lookup(_name(lookup)))
            if set(position.dims) != set(lookups) or (position.values == NOTHING).all():
                raise Unsupported("a lookup that is empty, or over other dimensions")
        selected = source.indexed(positions)
        for position in positions.values():
            selected = selected.masked(position != NOTHING)
        return selected

    def _call_group_sum(self, array: Any, groupby: Any, group_dim: Any) -> Field:
        return self._grouped(self.read(array), self._input(groupby), _name(group_dim))

    def _call_group_datetime(self, array: Any, over: Any, group: Any) -> Field:
        with by_calliope("a grouping by time"):
            dtype = DTYPE_OPTIONS[self.scope.math.dimensions[group.name].dtype]
            labels = getattr(self.scope.inputs[over.name].dt, group.name).astype(dtype)
        return self._grouped(self.read(array), labels.variable, group.name)

    def _grouped(self, array: Field, labels: xr.Variable, dim: str) -> Field:
        if dim in array.dims or not labels.dims or dims_of(labels) - (array.dims - set(array.kept)):
            raise Unsupported(f"groups of `{dim}` that do not fit the array")
        positions = self.scope.positions(dim, labels)
        members = Points.of(positions != NOTHING)
        groups = members.pick(positions)
        lengths = np.bincount(groups, minlength=self.scope.sizes[dim])
        starts = xr.Variable(dim, np.cumsum(lengths) - lengths)
        by_group = members[np.argsort(groups, kind="stable")]
        sums = self._summed(array, Summands(by_group, starts, xr.Variable(dim, lengths)))
        if lengths.all():
            return sums
        return replace(sums, kept={**sums.kept, dim: lengths > 0})

    def _call_sum_next_n(self, array: Any, over: Any, N: Any) -> Field:
        summand, dim, count = self.read(array), _name(over), self._count(N)
        if count < 1:
            raise Unsupported("a sum of no steps")
        along = self._along(summand, dim)
        lengths = xr.Variable(dim, np.minimum(count, along.size - along))
        windows = Summands(Points(along.size, {dim: along}), xr.Variable(dim, along), lengths)
        return self._summed(summand, windows)


def _name(node: Any) -> str:
    if not isinstance(node, nodes.EvalUnslicedComponent | nodes.EvalGenericString):
        raise Unsupported("an expression in the place of a name")
    return str(node.val)


def _bare(argument: Any) -> Any:
    return argument[0] if isinstance(argument, pp.ParseResults) else argument

"""The backend that a model gets in place of Calliope's for HiGHS."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, SupportsFloat

import calliope
import highspy
import numpy as np
import xarray as xr
from calliope.backend import HighsBackendModel, get_model_backend
from calliope.backend.backend_model import BackendModel
from calliope.backend.parsing import ParsedBackendComponent
from calliope.exceptions import BackendError, ModelError
from calliope.schemas.config_schema import Build
from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.backend.arrays.built import BuiltMatrix, check_inputs
from calliope_ext.backend.arrays.components import Component
from calliope_ext.backend.arrays.linear import Unsupported
from calliope_ext.backend.arrays.scope import Scope
from calliope_ext.backend.preprocess import without_inactive
from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.mip.matrix.problem import Floats

_CALLIOPES_OWN = ("_dataset", "_instance", "shadow_prices", "_has_verbose_strings")


def _declared(inputs: xr.Dataset, math: CalliopeBuildMath) -> xr.Dataset:
    """The inputs that the math declares. It is quicker than Calliope's `_add_inputs`."""

    def marked(group: str, name: str, default: Any = np.nan) -> xr.Variable:
        array = inputs.variables.get(name, xr.Variable((), default)).copy(deep=False)
        array.attrs = {**array.attrs, "obj_type": group}
        return array

    arrays = {name: marked("parameters", name) for name in math.parameters.root}
    for name, lookup in math.lookups.root.items():
        arrays[name] = marked("lookups", name, lookup.default)
    dims = {dim for array in arrays.values() for dim in array.dims}
    dims |= set(math.dimensions.root)
    named = [str(dim) for dim in inputs.dims if dim in dims]
    return xr.Dataset(arrays, {dim: marked("dimensions", dim) for dim in named})


class Stock(HighsBackendModel):
    """Calliope's backend, for inputs that have been checked."""

    def _add_inputs(self, inputs: xr.Dataset) -> xr.Dataset:
        return _declared(inputs, self.math)

    def _check_inputs(self) -> None:
        pass

    def _set_instance_options(self) -> None:
        self._instance.setOptionValue("output_flag", False)  # or HiGHS prints its banner
        super()._set_instance_options()


class ArrayBackend(Stock):
    """Holds the matrix as arrays, until someone asks for one of Calliope's own objects.

    Then, or if the math is beyond the arrays, it builds those and is Calliope's backend for good.
    """

    def __init__(self, inputs: xr.Dataset, math: CalliopeBuildMath, build_config: Build) -> None:
        self.config, self.math, self.objective = build_config, math, build_config.objective
        self.inputs = self._add_inputs(inputs)
        self._built: BuiltMatrix | None = None
        self._x: Floats | None = None
        check_inputs(self.inputs, math, build_config)

    @property
    def handed_over(self) -> bool:
        return "_instance" in vars(self)

    def arrays(self) -> BuiltMatrix | None:
        """The matrix for the inputs as they are now; None once Calliope's backend has it."""
        if self._built is None and not self.handed_over:
            try:
                self._built = BuiltMatrix(self.inputs, self.math, self.config)
            except Unsupported as cause:
                self._hand_over()  # which says what is wrong, if the math is
                _note_slow("builds the model", cause)
                return None
            for row in self._built.contradictions():
                message = (
                    f"The model is infeasible: the constraint {row} holds no variable, and is "
                    "false. Mend its numbers, or narrow its `where`."
                )
                warnings.warn(message, PartLoadWarning, stacklevel=2)
        return self._built

    def results_at(self, x: Floats, postprocess: bool, zero_threshold: float) -> xr.Dataset:
        """The results at the point `x`, as Calliope's `load_results` would give them."""
        self._x = x
        built = self.arrays()
        if built is None:
            set_solution(self, x)
            return self.load_results(postprocess, zero_threshold)
        results = built.values(x, zero_threshold)
        if postprocess:
            try:
                results |= built.postprocessed(results)
            except (Unsupported, ModelError) as cause:
                results |= self._postprocessed(results, cause)
        return xr.Dataset({name: one for name, one in results.items() if one.notnull().any()})

    def _postprocessed(self, results: dict[str, Any], cause: Exception) -> dict[str, Any]:
        """The postprocessed results by Calliope's own backend. A fault must not cost the solve."""
        try:
            with _refusing_what_fails():
                more = self.add_postprocessed_arrays(xr.Dataset(results).assign(self.inputs))
        except (ModelError, BackendError) as error:
            message = f"The results lack all `postprocessed` math: {' '.join(str(error).split())}"
            warnings.warn(message, PartLoadWarning, stacklevel=2)
            return {}
        _note_slow("postprocesses the results", cause)
        return {str(name): more[name].drop_attrs() for name in more}

    def add_optimisation_components(self) -> None:
        self.arrays()

    @property
    def parameters(self) -> xr.Dataset:
        if self.handed_over:
            return super().parameters
        names = self.math.parameters._active
        return self.inputs[[name for name in self.inputs.data_vars if name in names]]

    def update_input(self, name: str, new_values: xr.DataArray | SupportsFloat) -> None:
        if self.handed_over:
            return super().update_input(name, new_values)
        self.math.find(name, subset={"parameters", "lookups"})
        old = self.inputs[name]
        new = xr.DataArray(new_values).broadcast_like(old).fillna(old)
        self.inputs = self.inputs.assign({name: new.assign_attrs(old.attrs)})
        self._built = self._x = None

    def __getattr__(self, name: str) -> Any:
        if name not in _CALLIOPES_OWN or self.handed_over:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self._hand_over()
        return getattr(self, name)

    def _hand_over(self) -> None:
        stock = Stock(self.inputs, self.math, self.config)
        with _refusing_what_fails():
            stock.add_optimisation_components()
        vars(self).update(vars(stock), _built=None)
        if self._x is not None:
            set_solution(self, self._x)


def _note_slow(task: str, cause: Exception) -> None:
    message = f"The math's {cause}, so Calliope's own backend {task}, which takes longer."
    warnings.warn(message, Note, stacklevel=3)


def model_backend(config: Build, inputs: xr.Dataset, math: CalliopeBuildMath) -> BackendModel:
    """The backend for a model. It takes the place of Calliope's `get_model_backend`."""
    if config.backend == "highs":
        return ArrayBackend(inputs, math, config)
    backend = get_model_backend(config, inputs, math)
    add = _refusing_what_fails()(backend.add_optimisation_components)
    backend.add_optimisation_components = add  # type: ignore[method-assign]
    return backend


def build_like(model: calliope.Model, other: calliope.Model) -> bool:
    """Build a model with the rows of a built one that differs in its costs alone.

    False if Calliope's own backend holds that one's matrix, so that there are no rows to share.
    """
    like = arrays_of(other.backend)
    if like is None:
        return False
    backend = ArrayBackend(without_inactive(model.inputs), model.math.build, model.config.build)
    backend._built = BuiltMatrix(backend.inputs, backend.math, backend.config, like)
    model.backend, model._is_built = backend, True
    return True


def may_apply(model: calliope.Model, group: Any, name: str) -> bool:
    """False if the inputs leave a part of the math no member, so that it is never parsed."""
    math = model.math.build
    if group == "checks":
        return True
    scope = Scope(_declared(model.inputs, math), math, model.config.build)
    scope.results = dict.fromkeys(math.parsing_components["where"]["results"], xr.DataArray(1.0))
    parsed = ParsedBackendComponent(group, name, math[group][name], math.parsing_components)
    try:
        return Component(scope, parsed).where() is not None
    except (ModelError, Unsupported):
        return True


@contextmanager
def _refusing_what_fails() -> Iterator[None]:
    """On faulty math, Calliope's backends may also raise a solver's errors, or xarray's."""
    try:
        yield
    except (ModelError, BackendError, NotImplementedError):
        raise
    except Exception as error:
        raise BackendError(str(error)) from error


def arrays_of(backend: BackendModel) -> BuiltMatrix | None:
    """A backend's matrix as arrays; None if Calliope's own backend holds it."""
    return backend.arrays() if isinstance(backend, ArrayBackend) else None


def set_solution(backend: BackendModel, x: Floats) -> None:
    """Give the HiGHS instance of Calliope's backend the point `x` as its solution."""
    solution = highspy.HighsSolution()
    solution.col_value = x
    solution.value_valid = True
    if backend._instance.setSolution(solution) == highspy.HighsStatus.kError:
        raise InputError("HiGHS rejects the results, which do not fit the model as it is built.")

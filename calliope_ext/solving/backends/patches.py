"""Every change that makes Calliope quicker. None changes what it reads, builds or gives."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import calliope.backend
import numpy as np
import xarray.core.variable
from calliope.backend import HighsBackendModel, expression_parser, parsing, where_parser
from calliope.preprocess import model_math
from calliope.preprocess.model_data import ModelDataBuilder, ModelDTypeUpdater

from calliope_ext.solving.backends.arrays.backend import model_backend
from calliope_ext.solving.backends.definitions import to_dataset, update_dtypes
from calliope_ext.solving.backends.grammar import Grammar
from calliope_ext.solving.backends.replacing import replaced
from calliope_ext.solving.backends.storing import read_math

_find_dates = getattr(xarray.core.variable, "_possibly_convert_objects", None)
_set_options = HighsBackendModel._set_instance_options


def _find_dates_in_series(values: np.ndarray) -> np.ndarray:
    """xarray searches all arrays of objects for dates, which Calliope keeps in one dimension."""
    assert _find_dates
    return values if values.dtype == object and values.ndim > 2 else _find_dates(values)


def _set_options_quietly(backend: HighsBackendModel) -> None:
    backend._instance.setOptionValue("output_flag", False)  # or HiGHS prints its banner
    _set_options(backend)


_PATCHES: list[tuple[object, str, object]] = [
    *(
        (module, name, partial(Grammar, getattr(module, name)))
        for module, name in [
            (where_parser, "generate_where_string_parser"),
            (expression_parser, "generate_sub_expression_parser"),
            (expression_parser, "generate_slice_parser"),
        ]
    ),
    (
        parsing.ParsedBackendComponent,
        "PARSERS",
        {k: partial(Grammar, v) for k, v in parsing.ParsedBackendComponent.PARSERS.items()},
    ),
    (calliope.backend, "get_model_backend", model_backend),
    (ModelDataBuilder, "_definition_to_ds", to_dataset),
    (ModelDTypeUpdater, "_update_dtypes", update_dtypes),
    (model_math, "read_rich_yaml", read_math),
    (HighsBackendModel, "_set_instance_options", _set_options_quietly),
]
if _find_dates:
    _PATCHES.append((xarray.core.variable, _find_dates.__name__, _find_dates_in_series))


@contextmanager
def quick_calliope() -> Iterator[None]:
    """Within the block Calliope has these changes; afterwards it is as it was."""
    with ExitStack() as stack:
        for patch in _PATCHES:
            stack.enter_context(replaced(*patch))
        yield

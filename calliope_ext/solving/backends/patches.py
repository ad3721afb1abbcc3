"""Makes Calliope's build about twice as fast, without changing what it builds.

Calliope generates its math grammar anew for every string that it parses, which is half of a
week's build and nearly all of a small model's. The grammar depends only on the names in the math.
And xarray searches every array of solver objects for dates, which is a third of a large build.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import xarray.core.variable
from calliope.backend import HighsBackendModel, expression_parser, parsing, where_parser


def _remembered(generate: Callable[..., Any]) -> Callable[..., Any]:
    """`generate`, run once for each combination of the sets of names that it is given."""
    cached = functools.lru_cache(maxsize=16)(generate)

    def remembered(*args: Iterable[str], **kwargs: Iterable[str]) -> Any:
        return cached(*map(frozenset, args), **{key: frozenset(kwargs[key]) for key in kwargs})

    return remembered


_GRAMMARS = [
    (module, name, _remembered(getattr(module, name)))
    for module, name in [
        (where_parser, "generate_where_string_parser"),
        (expression_parser, "generate_sub_expression_parser"),
        (expression_parser, "generate_slice_parser"),
    ]
]
_EQUATION_GRAMMARS = {
    group: _remembered(generate)
    for group, generate in parsing.ParsedBackendComponent.PARSERS.items()
}
_find_dates = getattr(xarray.core.variable, "_possibly_convert_objects", None)
_set_options = HighsBackendModel._set_instance_options


def _find_dates_in_series(values: np.ndarray) -> np.ndarray:
    """Calliope keeps dates in arrays of one dimension only."""
    assert _find_dates
    return values if values.dtype == object and values.ndim > 2 else _find_dates(values)


def _set_options_quietly(backend: HighsBackendModel) -> None:
    backend._instance.setOptionValue("output_flag", False)  # or HiGHS prints its banner
    _set_options(backend)


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Within the block, an attribute that `owner` itself defines has another value."""
    original = vars(owner)[name]
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


@contextmanager
def quick_calliope() -> Iterator[None]:
    """Within the block Calliope skips that work; afterwards it is as it was."""
    with ExitStack() as stack:
        for module, name, grammar in _GRAMMARS:
            stack.enter_context(replaced(module, name, grammar))
        stack.enter_context(replaced(parsing.ParsedBackendComponent, "PARSERS", _EQUATION_GRAMMARS))
        stack.enter_context(
            replaced(HighsBackendModel, "_set_instance_options", _set_options_quietly)
        )
        if _find_dates:
            stack.enter_context(
                replaced(xarray.core.variable, _find_dates.__name__, _find_dates_in_series)
            )
        yield

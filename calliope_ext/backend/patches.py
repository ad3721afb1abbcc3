"""The changes that make Calliope quicker. None changes what it reads, builds or gives."""

import pickle
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial

import calliope.backend
import calliope.io
import calliope.preprocess.time
from calliope.backend import expression_parser, parsing, where_parser
from calliope.preprocess.model_data import ModelDataBuilder

from calliope_ext.backend.arrays.backend import model_backend
from calliope_ext.backend.definitions import to_dataset
from calliope_ext.backend.grammar import Grammar
from calliope_ext.backend.replacing import replaced
from calliope_ext.backend.resampling import resample

_stock_yaml_load = calliope.io._yaml_load


@lru_cache(maxsize=128)
def _pickled_yaml(text: str) -> bytes:
    return pickle.dumps(_stock_yaml_load(text))


def _yaml_load(text: str) -> object:
    """Calliope parses all its math files for each model, and a run reads several models."""
    return pickle.loads(_pickled_yaml(text))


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
    (calliope.io, "_yaml_load", _yaml_load),
    (calliope.backend, "get_model_backend", model_backend),
    (calliope.preprocess.time, "resample", resample),
    (ModelDataBuilder, "_definition_to_ds", to_dataset),
]


@contextmanager
def quick_calliope() -> Iterator[None]:
    """Within the block Calliope has these changes; afterwards it is as it was."""
    with ExitStack() as stack:
        for patch in _PATCHES:
            stack.enter_context(replaced(*patch))
        yield

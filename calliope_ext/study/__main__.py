"""`python -m calliope_ext.study RULE ARGUMENT...` calls the function named after a workflow rule.

An argument is a path, or JSON of the type that the function asks for.
"""

import atexit
import gc
import sys
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from pydantic import TypeAdapter

from calliope_ext.errors import InputError

# A study starts dozens of jobs, so each imports only its own module.
MODULES = {
    "download_data": "district.inputs.published",
    "convert_curves": "district.inputs.published",
    "write_profiles": "district.inputs.profiles",
    "fit_curves": "workflow.steps",
    "define_techs": "workflow.steps",
    "solve_model": "workflow.steps",
    "analyse_run": "workflow.steps",
    "operate_design": "workflow.steps",
    "design_year": "workflow.steps",
    "summarise_runs": "workflow.summary",
    "write_study_report": "study.report",
}


def main(rule: str, *words: str) -> None:
    # The collector would walk the imported libraries many times, and once more at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if MODULES[rule] in ("workflow.steps", "study.report"):  # before Calliope, to leave Pyomo out
        import_module("calliope_ext.backend")
    step = getattr(import_module(f"calliope_ext.{MODULES[rule]}"), rule)
    arguments = [
        Path(word) if kind is Path else TypeAdapter(kind).validate_json(word)
        for word, kind in zip(words, get_type_hints(step).values(), strict=False)
    ]
    try:
        step(*arguments)
    except InputError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])

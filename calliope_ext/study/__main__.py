"""`python -m calliope_ext.study RULE ARGUMENT...` calls the function named after a workflow rule.

An argument is a path, or JSON of the type that the function asks for.
"""

import sys
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

from pydantic import TypeAdapter

from calliope_ext.errors import InputError
from calliope_ext.files import WriteError
from calliope_ext.garbage import collect_seldom
from calliope_ext.progress import tolerate_any_encoding
from calliope_ext.workflow.outputs import LOG_HEADING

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
    "summarise_runs": "results.study.summary",
    "write_study_report": "study.report",
}


def main(rule: str, *words: str) -> None:
    """Do one job of a rule, whose arguments are `words`."""
    collect_seldom()
    tolerate_any_encoding()
    print(LOG_HEADING, rule, flush=True)
    step = getattr(import_module(f"calliope_ext.{MODULES[rule]}"), rule)
    arguments = [
        Path(word) if kind is Path else TypeAdapter(kind).validate_json(word)
        for word, kind in zip(words, get_type_hints(step).values(), strict=False)
    ]
    try:
        step(*arguments)
    except (InputError, WriteError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])

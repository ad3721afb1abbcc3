"""What a Snakefile imports."""

from collections.abc import Mapping
from typing import Any

from snakemake.exceptions import WorkflowError

from calliope_ext.district.plan import DistrictStudy
from calliope_ext.errors import InputError
from calliope_ext.workflow import plan
from calliope_ext.workflow.config import written_config
from calliope_ext.workflow.plan import as_json, stop_polling

__all__ = ["Study", "as_json", "stop_polling"]


def Study(changes: Mapping[str, Any]) -> plan.Study:
    """The study in the working folder: the district's, if its config names an input set."""
    try:
        return (DistrictStudy if written_config(changes).get("inputs") else plan.Study)(changes)
    except InputError as error:
        raise WorkflowError(str(error)) from None

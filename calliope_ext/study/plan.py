"""What a Snakefile imports."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from snakemake.exceptions import WorkflowError

from calliope_ext.district.plan import DistrictPlan
from calliope_ext.errors import InputError
from calliope_ext.workflow.config import command_line_changes, written_config
from calliope_ext.workflow.outputs import check_block_folders
from calliope_ext.workflow.plan import StudyPlan, as_json, stop_polling

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

__all__ = ["Study", "as_json", "stop_polling"]


def Study(changes: Mapping[str, Any], workflow: "Workflow | None" = None) -> StudyPlan:
    """Plan the study in the working folder: the district's, if its config names an input set.

    Args:
        changes: Keys that replace those of `config/config.yaml`.
        workflow: Snakemake's. The Snakefiles of earlier releases do not pass it. They also differ
            in having the whole of `figures/` and `tables/` as outputs.
    """
    running = workflow or getattr(sys.modules.get("snakemake.workflow"), "workflow", None)
    try:
        if running:
            changes = {**changes, **command_line_changes(running.config_settings)}
        kind = DistrictPlan if written_config(changes).get("inputs") else StudyPlan
        study = kind(changes)
        if running is None or running.is_main_process:
            study.check_outputs()
            if running and not workflow:
                check_block_folders(study.config.results_dir)
    except InputError as error:
        raise WorkflowError(str(error)) from None
    return study

"""The first config of a study of a user's model."""

import json
from pathlib import Path
from string import Template

from calliope_ext.api import read_model
from calliope_ext.errors import shortened
from calliope_ext.files import path_from
from calliope_ext.model.reading.definition import read_raw
from calliope_ext.tables.names import listed
from calliope_ext.workflow.scenarios import own_scenarios


def first_config(model: Path, folder: Path) -> str:
    """Make the config's text for a study in `folder`. The model is read, so its faults show."""
    path = path_from(folder, str(model.resolve())).as_posix()
    steps = read_model(model).calliope.inputs.indexes["timesteps"]
    own = " ".join(listed(sorted(own_scenarios(read_raw(model)))).split())
    return Template(Path(__file__).with_name("new_config.yaml").read_text("utf-8")).substitute(
        model=json.dumps(path, ensure_ascii=False),
        horizon=f" That is now {steps[0]:%Y-%m-%d} to {steps[-1]:%Y-%m-%d}.",
        own=f" It has {shortened(own, 300)}.\n#" if own else "",
    )

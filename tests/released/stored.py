"""What the tests of stored files share."""

import json

import pandas as pd
from click.testing import CliRunner

from calliope_ext.cli import main


def command(*words):
    done = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output


def keys_of(path):
    def nested(data, at):
        if isinstance(data, list):
            for item in data:
                yield from nested(item, at)
        for key, value in data.items() if isinstance(data, dict) else ():
            yield f"{at}.{key}"
            yield from nested(value, f"{at}.{key}")

    if path.suffix == ".json":
        return set(nested(json.loads(path.read_text()), ""))
    return set(pd.read_csv(path).columns) if path.suffix == ".csv" else set()

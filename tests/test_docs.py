"""The tutorial runs as written, and the manual names only what exists.

The examples of the pages on curve files and fitting run in `curves/test_manual.py`.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from calliope_ext.cli import main
from calliope_ext.model.units.keys import KEYS
from docs import api_page

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL, COMMANDS, TECH_KEYS = (
    (ROOT / "docs" / name).read_text("utf-8")
    for name in ("tutorial.md", "commands.md", "reference.md")
)


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", TUTORIAL, re.DOTALL | re.MULTILINE)


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/chiller", tmp_path / "chiller"))


@pytest.mark.usefixtures("example")
def test_the_tutorials_commands_give_what_it_says():
    printed = ""
    for line in "".join(blocks("sh")).splitlines():
        done = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        printed += done.stdout
    assert blocks("csv") == [Path("chiller.csv").read_text()]
    assert all(shown in printed for shown in blocks("text"))
    objective = json.loads(Path("out/summary.json").read_text())["objective"]
    assert f"The day costs {objective:.2f}." in TUTORIAL


@pytest.mark.usefixtures("example")
def test_the_tutorials_python_runs(capsys):
    exec("".join(blocks("python")), {})
    cooling = sum(
        int(row.split(",")[1]) for row in Path("demand.csv").read_text().split("\n")[1:-1]
    )
    by_hand = 0.2 * cooling / 4.7 + 400 * 120 / 20 / 365
    assert f"expected: {by_hand:.2f}" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_their_options_exist(page):
    text = page.read_text("utf-8")
    for name, rest in re.findall(r"(?:^|`|\$ |  )calliope-partload ([a-z]+)([^`\n]*)", text, re.M):
        options = main.commands[name].params
        known = {flag for option in options for flag in option.opts + option.secondary_opts}
        assert set(re.findall(r"--[a-z-]+", rest)) <= known | {"--help"}


def test_the_reference_leaves_nothing_out():
    flags = [option.opts[0] for option in main.commands["run"].params if option.opts[0][:2] == "--"]
    for page, names in ((COMMANDS, [*main.commands, *flags]), (TECH_KEYS, KEYS)):
        assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


def test_the_api_page_is_current():
    assert api_page.PAGE.read_text("utf-8") == api_page.page(), "run `python docs/api_page.py`"


def without_code(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", without_code(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", without_code(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_every_link_leads_to_a_file_and_a_heading():
    assert [f"{page.name}: {link}" for page in PAGES for link in dead_links(page)] == []


def test_a_dead_link_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text(
        "# A `b`'s +c\n```\n# d\n```\n[1](a.md#a-bs-c) [2](#d) [3](e.md) [4](https://f.example)"
    )
    assert list(dead_links(page)) == ["#d", "e.md"]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme
    ] == []

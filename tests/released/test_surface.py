"""A program written against a release keeps working: only a name in `retired.txt` may go."""

from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*/surface.txt"))
RETIRED = Path(__file__).with_name("retired.txt").read_text().splitlines()


def breaks(released, now):
    """What is gone, and what has become required of a caller who could do without it."""
    gone = {line for line in released - now if not line.startswith("required ")}
    known = {line.removeprefix("name ") for line in released}
    demanded = {
        line
        for line in now - released
        if line.startswith("required ") and line.removeprefix("required ").split("(")[0] in known
    }
    return sorted(gone | demanded)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_nothing_of_a_release_is_lost(release):
    broken = breaks(set(release.read_text().splitlines()), set(surface()))
    assert [line for line in broken if line not in RETIRED] == []


def test_a_removal_or_a_new_demand_is_a_break_and_an_addition_is_none():
    released = {"name f", "argument f(a) keyword"}
    assert breaks(released, {"name f"}) == ["argument f(a) keyword"]
    assert breaks(released, released | {"required f(b)"}) == ["required f(b)"]
    assert breaks(released, released | {"argument f(b) keyword", "name g", "required g(a)"}) == []

"""Gathering faults, and keeping messages short."""

import pytest

from calliope_ext.errors import Faults, InputError, PartLoadWarning, ShapeError, concerning


def test_nested_faults_come_as_one_list_with_their_places():
    with pytest.raises(InputError) as caught, concerning("model"), Faults() as faults:
        faults.add("First.")
        with faults.gathering(), concerning("boiler"), Faults() as inner:
            inner.add("Second.")
            inner.add("Third.")
        faults.add("First.")
        raise InputError("Last.")
    assert str(caught.value).splitlines() == [
        "model: there are 4 faults.",
        "- First.",
        "- boiler: Second.",
        "- boiler: Third.",
        "- Last.",
    ]


def test_one_fault_stays_as_it_is():
    with pytest.raises(ShapeError, match=r"^Concave\.$"), Faults() as faults, faults.gathering():
        raise ShapeError("Concave.")


def test_no_message_is_long_and_each_keeps_its_cause_and_mend():
    text = f"Cause {'x' * 70_000} mend."
    for message in map(str, (InputError(text), PartLoadWarning(text))):
        assert len(message) <= 1200 and message.startswith("Cause") and message.endswith("mend.")
    with pytest.raises(InputError, match="And 490 more") as caught, Faults() as faults:
        for number in range(500):
            faults.add(f"{number} {text}")
    assert len(str(caught.value)) < 13_000

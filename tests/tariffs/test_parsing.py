"""A tariff's YAML, as people type it."""

import json

import pytest

from calliope_ext import InputError
from calliope_ext.model.tariffs.describe import terms_in_words
from calliope_ext.model.tariffs.source import read_tariff
from tests.tariffs.sites import hours, metered

WEEK = hours("2030-06-03", 7 * 48, "30min")
"""From a Monday."""


def read(folder, text, name="tariff.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return read_tariff(name, folder, lambda: 1.0)


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ("hours: [12, 18], days: weekdays", 30),
        ("Hours: [12:00, '18:00'], DAYS: Mon-Fri", 30),
        ("hours: [7.5, 09:00], days: [sat, Sunday]", 3),
        ("hours: [22, 6]", 56),
        ("hours: [18, 0], days: fri-mon", 24),
        ("hours: [0, 24], days: weekend", 48),
        ("hours: [[7, 10], [17, 20]], days: Tue", 6),
        ("hours: {weekdays: [[8, 12], [13, 14]], sat: [9, 10]}", 26),
        ("months: [6]", 168),
        ("months: June", 168),
        ("months: [jan, 05-07]", 168),
        ("months: Sept-May", 0),
    ],
)
def test_a_rows_time_is_read_in_each_spelling(tmp_path, keys, count):
    _, terms = read(tmp_path, f"energy:\n  - {{price: '1', {keys}}}\n  - 0\n")
    assert metered(json.loads(terms), WEEK, 0.5).charges.cost.sum() == pytest.approx(count)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("- 0.1", "should have keys"),
        ("name: only", "it has no charge"),
        ("enrgy: 0.1", "Did you mean `energy`"),
        ("energy: 1\nEnergy: 2", "given twice"),
        ("energy: 0,21", "`0,21` is no number"),
        ("energy: [{price: 0,21}]", "comma|two numbers"),
        ("energy: {tiers: [{up_to: 20,000, price: 1}, {price: 2}]}", "comma|two numbers"),
        ("energy: .inf", "is no number"),
        ("standing: $250", "is no number"),
        ("standing: {week: 3}", "The keys are `day`"),
        ("energy: {price: 1, tiers: [{price: 1}]}", "either a `price` or `tiers`"),
        ("energy: {tiers: [{up_to: 5, price: 1}]}", "the last tier has an `up_to`"),
        ("energy: {tiers: [{price: 1}, {price: 2}]}", "but the last needs an `up_to`"),
        (
            "energy: {tiers: [{up_to: 5, price: 1}, {up_to: 5, price: 1}, {price: 2}]}",
            "counts from 0",
        ),
        ("energy: {price: 1, months: [13]}", "row 1: `months`: `13` is no month"),
        ("energy: {price: 1, months: []}", "the list is empty"),
        ("energy: {price: 1, days: [1, 2]}", "is no day"),
        ("energy: {price: 1, hours: [12, 13, 14]}", "not a start and an end"),
        ("energy: {price: 1, hours: [8, 8]}", "ends where it starts"),
        ("energy: {price: 1, hours: [8, 25]}", "no time of day"),
        ("energy: {price: 1, hours: {sat: [8, 9]}, days: weekdays}", "no time in common"),
        ("energy: {price: 1, ratchet: 0.8}", "no key `ratchet`"),
        ("demand: {price: 1, ratchet: 80}", "Write 80% as `0.8`"),
        ("demand: {price: 1, look_back: 11}", "does nothing without a `ratchet`"),
        ("demand: -1", "below 0"),
        ("energy: 1\nexport: 1\nmetering: net metering", "Remove one of the two"),
        ("energy: 1\nmetering: sell_all", "needs a price under `export`"),
        ("energy: [" + "1, " * 600 + "1]", "the limit is 500"),
        ("standing: x\nenergy: [{price: y, days: z}]\nexport: {}", "there are 4 faults"),
    ],
)
def test_a_fault_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"(?s)tariff.yaml.*({message})"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"energy": 1,}', "line 1 is not valid JSON"),
        ('{"energy": 1, "energy": 2}', "given twice"),
        ("[" * 100_000, "nested over"),
        ("[" * 30 + "]" * 30, "nested over"),
        ("9" * 5000, "not valid JSON"),
        ("[" + " " * 6_000_000 + "]", "longer than the limit"),
    ],
    ids=range(6),
)
def test_faulty_json_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, "rate.json")


def test_the_terms_are_told_in_a_few_words(tmp_path):
    text = """
    standing: 250
    minimum: {year: 9000}
    energy:
      - {price: 0.21, months: [6, 7, 8, 9], days: weekdays, hours: [12, 18]}
      - {tiers: [{up_to: 20000, price: 0.11}, {price: 0.09}]}
    demand:
      - {price: 18, ratchet: 0.8}
      - {price: 12, hours: [12, 18]}
    export: 0.04
    """
    assert list(terms_in_words(read(tmp_path, text)[0])) == [
        ("standing", "250 a month"),
        ("energy", "0.09 to 0.21 in 2 periods, with falling tiers"),
        ("demand", "18, on each month's peak, with a ratchet of 80%"),
        ("demand", "12, on its peak in certain hours"),
        ("export", "0.04, for the plant's surplus"),
        ("minimum", "9,000 a year"),
    ]

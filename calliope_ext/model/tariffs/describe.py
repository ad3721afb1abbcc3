"""How a tariff was read, in a few words."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from calliope_ext import words
from calliope_ext.model.reading.definition import tech_blocks
from calliope_ext.model.tariffs.in_place import TERMS
from calliope_ext.model.tariffs.parsing import parse_tariff
from calliope_ext.model.tariffs.terms import Amounts, Rate, Tariff


def describe_tariffs(data: Mapping[str, Any]) -> list[str]:
    """A paragraph on each tariff in a model's definition, after `with_tariffs`."""
    paragraphs = []
    for tech, block in tech_blocks(data):
        if TERMS in block:
            tariff = parse_tariff(json.loads(block[TERMS]))
            title = f"Tariff of {tech}: {tariff.name}".removesuffix(" ")
            lines = [f"  {charge:<9}{text}" for charge, text in terms_in_words(tariff)]
            if tariff.takes_export and "tariff_exports" not in block:
                lines.append(f"  {'':<9}The site has no plant of its own, so it exports nothing.")
            paragraphs.append("\n".join([title, *lines]))
    return list(dict.fromkeys(paragraphs))


def terms_in_words(tariff: Tariff) -> Iterator[tuple[str, str]]:
    """Each kind of charge that a tariff has, with its terms."""
    if tariff.standing != Amounts():
        yield "standing", _amounts(tariff.standing)
    if tariff.energy:
        yield "energy", _rates(tariff.energy)
    flat = [rate for rate in tariff.demand if rate.week.all()]
    if flat:
        yield "demand", f"{_rates(flat)}, on each month's peak{_ratchets(flat)}"
    timed = [rate for rate in tariff.demand if not rate.week.all()]
    if timed:
        yield "demand", f"{_rates(timed)}, on its peak in certain hours{_ratchets(timed)}"
    if tariff.metering == "net_metering":
        yield "export", "is set against the energy bought; a surplus lapses at the end of December"
    elif tariff.export:
        sold = (
            "all that the plant gives" if tariff.metering == "sell_all" else "the plant's surplus"
        )
        yield "export", f"{_rates(tariff.export)}, for {sold}"
    if tariff.minimum != Amounts():
        yield "minimum", _amounts(tariff.minimum)


def _amounts(amounts: Amounts) -> str:
    return words.listed(f"{_number(one)} a {per}" for per, one in vars(amounts).items() if one)


def _rates(rates: Sequence[Rate]) -> str:
    """As `0.066 to 0.1355 in 5 periods, with falling tiers`."""
    prices = [price for rate in rates for price in rate.tiers.prices]
    text = " to ".join(dict.fromkeys(map(_number, (min(prices), max(prices)))))
    periods = len({rate.name for rate in rates})
    if periods > 1:
        text += f" in {periods} periods"
    steps = [step for rate in rates for step in rate.tiers.steps if step]
    if steps:
        trends = sorted({"rising" if step > 0 else "falling" for step in steps})
        text += f", with {words.listed(trends)} tiers"
    return text


def _ratchets(rates: Sequence[Rate]) -> str:
    shares = sorted({rate.ratchet.share for rate in rates if rate.ratchet})
    if not shares:
        return ""
    return f", with a ratchet of {words.listed(f'{100 * share:g}%' for share in shares)}"


def _number(value: float) -> str:
    return f"{value:,.6g}"

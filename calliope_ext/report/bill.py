"""The monthly bills of a run's tariffs, laid out to be held against a client's invoices."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.model.tariffs.describe import terms_in_words
from calliope_ext.report.page import Chart, PageBlock, Section, Table
from calliope_ext.report.style import BLUE, INK, ORANGE, SOFT, Palette, add_legend, panels
from calliope_ext.results.bill import CHARGES, MeterReading
from calliope_ext.results.result import Result
from calliope_ext.unit_names import titled

_COLOURS = dict(zip(CHARGES, (SOFT, BLUE, ORANGE, "#009E73"), strict=True))
_MOST_METERS = 4
"""With more meters than this, the page folds their tables away and draws no chart."""
_MOST_TICKS = 12


def section(result: Result, palette: Palette) -> Section:
    """The page's section on bills, which is empty without a tariff."""
    return Section("The bill", _blocks(result, palette))


def _blocks(result: Result, palette: Palette) -> Iterator[PageBlock]:
    readings = result.meter_readings
    for reading in readings:
        at, suffix = reading.site.meter, ""
        title = palette.name(at.tech)
        if len(readings) > 1:
            title, suffix = f"{title} at {at.node}", f"_{at.tech}_{at.node}"
        is_few = len(readings) <= _MOST_METERS
        if is_few and len(reading.months) > 1 and not reading.charges.empty:
            yield _chart(result, reading, title, suffix)
        yield _monthly_table(result, reading, title, suffix, folded=not is_few)
        yield _item_table(result, reading, title, suffix)
        yield _terms_table(reading, title, suffix)


def _costs(reading: MeterReading) -> pd.DataFrame:
    """By month, a column for each charge that the bills have."""
    costs = reading.charges.set_index(["month", "charge"]).cost.astype(float).unstack()
    charges = [charge for charge in CHARGES if charge in costs]
    return costs.reindex(index=reading.months.index, columns=charges).fillna(0.0)


def _monthly_table(
    result: Result, reading: MeterReading, title: str, suffix: str, folded: bool
) -> Table:
    months, costs, names = reading.months, _costs(reading), result.unit_names
    energy, power = names.energy_of(reading.site.carrier), names.power_of(reading.site.carrier)
    caption = "Worked out from the schedule. A peak is the highest mean power in a timestep."

    amounts = {titled("Bought", energy): months.bought}
    if months.sold.any():
        amounts[titled("Exported", energy)] = months.sold
    peak = titled("Peak", power)
    money = {titled(charge.capitalize(), result.currency): costs[charge] for charge in costs}
    money[titled("Total", result.currency)] = costs.sum(axis=1)
    times = months.peak_time.dt.strftime("%a %d %b %H:%M").where(months.peak > 0, "")
    frame = pd.DataFrame({**amounts, peak: months.peak, "Peak at": times, **money})
    total = {name: column.sum() for name, column in (amounts | money).items()}
    frame.loc["Total"] = total | {peak: months.peak.max(), "Peak at": ""}

    formats: dict[str, Callable[[float], str]] = dict.fromkeys(amounts, words.amount)
    formats |= dict.fromkeys(money, words.hundredths)
    formats[peak] = lambda value: words.amount(value, 5)
    if not np.allclose(months.share, 1):
        frame.insert(0, "Modelled", months.share)
        formats["Modelled"] = words.percent
        caption += (
            " A month pays standing and demand charges by the share of its hours that is modelled, "
            "and its tiers of energy are scaled alike."
        )
    if result.horizon.typical_days is not None:
        caption += " Each date has the flows of its typical day, by which the peak is dated."
    frame = frame.rename_axis("Month").reset_index()
    heading = f"Monthly bill: {title}"
    return Table(f"bill{suffix}", heading, caption, frame, formats, folded=folded, total=True)


def _item_table(result: Result, reading: MeterReading, title: str, suffix: str) -> Table:
    items, names, carrier = reading.items, result.unit_names, reading.site.carrier
    energy = names.energy_of(carrier)
    units = {"standing": "month", "energy": energy, "demand": names.power_of(carrier)}
    cost = titled("Cost", result.currency)
    frame = pd.DataFrame(
        {
            "Month": items.month,
            "Charge": items.charge.str.capitalize(),
            "Item": items["item"],
            "Quantity": items.quantity,
            "Unit": items.charge.map(units | {"export": energy}),
            cost: items.cost,
        }
    )
    caption = (
        "Each row of the tariff in each month. The quantity of a demand charge is the peak in that "
        "row's hours, or what its ratchet raises that to."
    )
    formats = {"Quantity": lambda value: words.amount(value, 5), cost: words.hundredths}
    heading = f"The bill, item by item: {title}"
    return Table(f"bill_items{suffix}", heading, caption, frame, formats, grouped=2, folded=True)


def _terms_table(reading: MeterReading, title: str, suffix: str) -> Table:
    tariff = reading.ledger.tariff
    rows = [(charge.capitalize(), text) for charge, text in terms_in_words(tariff)]
    if tariff.name:
        rows.insert(0, ("Name", tariff.name))
    frame = pd.DataFrame(rows, columns=["Charge", "Terms"])
    caption = "In the model's own units."
    return Table(f"tariff{suffix}", f"The tariff as read: {title}", caption, frame, folded=True)


def _chart(result: Result, reading: MeterReading, title: str, suffix: str) -> Chart:
    months, costs = reading.months, _costs(reading)
    figure, (money, peaks) = panels(2, 2.6, 2)
    places, keys = np.arange(len(months)), {}
    above, below = np.zeros((2, places.size))
    for charge in costs:
        values = costs[charge].to_numpy()
        bottom = np.where(values < 0, below, above)
        bars = money.bar(places, values, bottom=bottom, color=_COLOURS[charge])
        keys[charge.capitalize()] = bars[0]
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    money.set(title="Charges", ylabel=titled("Cost", result.currency))
    peaks.bar(places, months.peak, color=INK)
    power = result.unit_names.power_of(reading.site.carrier)
    peaks.set(title="Peak import", ylabel=titled("Power", power))
    ticks = places[:: -(-places.size // _MOST_TICKS)]
    pattern = "%b" if places.size <= 12 else "%b %y"
    labels = [pd.Period(months.index[tick]).strftime(pattern) for tick in ticks]
    for panel in (money, peaks):
        panel.set_xticks(ticks, labels, rotation=90)
    add_legend(figure, keys)
    caption = "What each month is charged, and the highest power that it takes in."
    return Chart(f"bill_by_month{suffix}", f"The bill by month: {title}", caption, figure)

"""A record of the US Utility Rate Database (URDB), written out in our own format.

It takes the fields of the API's versions 3 to 8, and those of the database's bulk download.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from calliope_ext.errors import Faults, InputError, Note, concerning
from calliope_ext.model.tariffs.parsing import MOST_ROWS, MOST_TIERS, TARIFF_KEYS, number, shown
from calliope_ext.model.tariffs.terms import Tiers
from calliope_ext.tables.names import listed, suggestion

_BULK_NAMES = {
    "ratename": "name",
    "utilityname": "utility",
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
    "coincidentsched": "coincidentrateschedule",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentrateunits": "coincidentrateunit",
    "demandreactpwrcharge": "demandreactivepowercharge",
}
_READ_NAMES = """
    name utility energyratestructure energyweekdayschedule energyweekendschedule energyrateunit
    fueladjustmentsmonthly demandratestructure demandweekdayschedule demandweekendschedule
    demandrateunit flatdemandstructure flatdemandmonths flatdemandunit demandwindow lookbackpercent
    lookbackrange lookbackmonths demandratchetpercentage fixedchargefirstmeter fixedchargeunits
    fixedmonthlycharge mincharge minchargeunits minmonthlycharge annualmincharge dgrules
    usenetmetering
"""
_IDLE_NAMES = """
    _id label uri approved is_default isdefault startdate effectivedate enddate latest_update
    revisions supersedes supercedes eiaid country sector servicetype description source sourceparent
    sourcereference basicinformationcomments basiccomments energycomments demandcomments
    energyattrs demandattrs fixedattrs energykeyvals demandkeyvals fixedkeyvals energytoulabels
    demandtoulabels demandlabels peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory
    peakkwhusagemin peakkwhusagemax peakkwhusagehistory demandmin demandmax demandhist demandhistory
    energymin energymax energyhist energyhistory demandunits voltageminimum voltagemaximum
    voltagemin voltagemax servicemin servicemax voltagecategory phasewiring fixedchargeeaaddl
    coincidentrateunit coincidentrateschedule
"""
"""Descriptions, who may take the rate, further meters, and what only goes with a refused field."""
_READ, _WITHOUT_EFFECT = _READ_NAMES.split(), _IDLE_NAMES.split()
_NOT_MODELLED = {
    "coincidentratestructure": "a charge on the site's power at the time of the utility's own peak",
    "demandreactivepowercharge": "a charge on reactive power",
}
_METERING = {
    "net metering": "net_metering",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "net_billing",
    "buy all sell all": "sell_all",
}
_KILOWATTS = {"kw": 1.0, "hp": 0.745699872}
_NO_LIMIT = 1e30

Data = dict[str, Any]


def is_urdb(data: Any) -> bool:
    """Whether this is a URDB record or the API's answer, rather than a tariff in our format."""
    if isinstance(data, list):
        return any(isinstance(item, Mapping) and is_urdb(item) for item in data)
    if not isinstance(data, Mapping):
        return False
    keys = {str(key).lower() for key in data} - set(TARIFF_KEYS)
    return bool(keys & {"items", "error", "label", *_READ, *_BULK_NAMES} - {"utility"})


def from_urdb(data: Any, kilowatts: float) -> Data:
    """The tariff of a URDB record, in our format.

    Args:
        data: The record, or the API's answer with the record as its only item.
        kilowatts: What the model's unit of power is in kW.

    Raises:
        InputError: With each field that is faulty, or would change the bill and is not modelled.
    """
    record = _Record(_only_record(data), kilowatts)
    tariff: Data = {"name": ", ".join(record.texts("utility", "name"))}
    demand: list[Data] = []
    with Faults() as faults:
        for fault in record.unread():
            faults.add(fault)
        for part in (record.standing, record.minimum, record.energy):
            with faults.gathering():
                tariff |= part()
        for rows in (record.flat_demand, record.timed_demand):
            with faults.gathering():
                demand += rows()
        with faults.gathering():
            if demand and record.number("demandwindow") > 0:
                tariff["demand_window"] = record.number("demandwindow")
    tariff = {key: value for key, value in (tariff | {"demand": demand}).items() if value}
    if not tariff.keys() & {"standing", "minimum", "energy", "demand"}:
        raise InputError("the record has no charges. Download it with `detail=full`.")
    return tariff


def _only_record(data: Any) -> Data:
    if isinstance(data, Mapping) and "error" in data:
        raise InputError(f"this is no record, but the API's error {shown(data['error'])}.")
    items = data.get("items", [data]) if isinstance(data, Mapping) else data
    if not isinstance(items, list) or not all(isinstance(item, Mapping) for item in items):
        raise InputError("`items` should be a list of records.")
    if len(items) != 1:
        names = [shown(item.get("name") or item.get("label")) for item in items[:3]]
        such_as = f", such as {', '.join(names)}" if names else ""
        raise InputError(
            f"`items` has {len(items)} records{such_as}. Keep the site's own, or download that "
            "alone with `getpage=` and its label."
        )
    fields = {str(key).lower(): value for key, value in items[0].items()}
    return {
        _BULK_NAMES.get(k, k): value for k, value in fields.items() if value not in (None, "", [])
    }


@dataclass(frozen=True)
class _Period:
    """One period of a rate structure, in kW and kWh."""

    buy: Tiers
    sell: Tiers
    unit: str


@dataclass(frozen=True)
class _Record:
    fields: Data
    kilowatts: float

    def texts(self, *keys: str) -> list[str]:
        return [" ".join(str(self.fields[key]).split()) for key in keys if key in self.fields]

    def number(self, key: str) -> float:
        with concerning(f"`{key}`"):
            return number(self.fields.get(key, 0))

    def by_month(self, key: str) -> list[float]:
        values = self.fields.get(key, [0] * 12)
        with concerning(f"`{key}`"):
            if not isinstance(values, list) or len(values) != 12:
                raise InputError("it should have 12 values, one for each month.")
            return [float(one) if isinstance(one, bool) else number(one or 0) for one in values]

    def unread(self) -> Iterator[str]:
        """A fault for each field that could change the bill and is not modelled."""
        for key, value in self.fields.items():
            if key in _READ or key in _WITHOUT_EFFECT:
                continue
            near = suggestion(key, _READ)
            if key == "coincidentratestructure":
                value = self._coincident_periods()
            if key in _NOT_MODELLED and _has_amount(value):
                yield (
                    f"`{key}` is {_NOT_MODELLED[key]}, which is not modelled. To do without that "
                    "charge, delete the field from the record."
                )
            elif key not in _NOT_MODELLED and (near or _has_amount(value)):
                yield (
                    f"the field {shown(key)} is not known, and may change the bill.{near} Delete "
                    "it from the record if it does not."
                )
            elif key not in _NOT_MODELLED and isinstance(value, str):
                _note(f"The field {shown(key)} of a URDB record is not known, and is not read.")

    def _coincident_periods(self) -> Any:
        """The periods of the coincident charge that its schedule uses, or else all of them."""
        periods = self.fields["coincidentratestructure"]
        try:
            used = {index for month in self.fields["coincidentrateschedule"] for index in month}
            return [periods[index] for index in used]
        except (LookupError, TypeError):
            return periods

    def standing(self) -> Data:
        amounts = self._amount("fixedchargefirstmeter", "fixedchargeunits")
        monthly = self.number("fixedmonthlycharge")
        if monthly and amounts and amounts != {"month": monthly}:
            raise InputError(
                "`fixedmonthlycharge` and `fixedchargefirstmeter` differ. Delete the wrong one."
            )
        return {"standing": {"month": monthly} if monthly else amounts}

    def minimum(self) -> Data:
        amounts = self._amount("mincharge", "minchargeunits")
        for per, key in (("month", "minmonthlycharge"), ("year", "annualmincharge")):
            if self.number(key):
                amounts[per] = max(self.number(key), amounts.get(per, 0.0))
        return {"minimum": amounts}

    def _amount(self, key: str, unit_key: str) -> dict[str, float]:
        if not self.number(key):
            return {}
        unit = str(self.fields.get(unit_key, "$/month"))
        per = unit.lower().replace(" ", "").removeprefix("$/")
        if per not in ("day", "month", "year"):
            raise InputError(f"`{unit_key}` is {shown(unit)}. Give `$/day`, `$/month` or `$/year`.")
        return {per: self.number(key)}

    def energy(self) -> Data:
        """The keys `energy`, `export`, `metering` and `shared_tiers`."""
        key, fuel = "energyratestructure", self.by_month("fueladjustmentsmonthly")
        if key not in self.fields:
            prices_only = [(m, {"price": p * self.kilowatts}) for m, p in enumerate(fuel, 1)]
            return {"energy": _joined(prices_only) if any(fuel) else []}
        times = self._times(key, "energyweekdayschedule", "energyweekendschedule")
        periods = self._periods(key, times, self.fields.get("energyrateunit", "kWh"))
        bought: list[tuple[int, Data]] = []
        sold: list[tuple[int, Data]] = []
        for index, period in periods.items():
            with concerning(f"`{key}`, period {index}"):
                scale, per = self._energy_unit(period)
            for month, hours in times[index].items():
                prices = tuple(price + fuel[month - 1] for price in period.buy.prices)
                row = {"name": f"period {index}", "hours": hours}
                for rows, tiers in (bought, Tiers(prices, period.buy.limits)), (sold, period.sell):
                    counted = {"up_to_per": per} if per and tiers.limits else {}
                    rows.append((month, row | self._priced(tiers, scale) | counted))
        metering = self._metering()
        pays = any(any(period.sell.prices) for period in periods.values())
        if pays and metering == "net_metering":
            _note(
                "Under the record's net metering, export is credited in kWh against the energy "
                "bought, and its `sell` prices are not used. To be paid those instead, set "
                "`dgrules` to `Net Billing Instantaneous`."
            )
        exports = metering == "sell_all" or (pays and metering == "net_billing")
        return {
            "energy": _joined(bought),
            "export": _joined(sold) if exports else [],
            "metering": metering,
            "shared_tiers": any(period.buy.limits for period in periods.values()),
        }

    def _energy_unit(self, period: _Period) -> tuple[float, list[str]]:
        """The factor from a tier's `max` to the model's units, and what it is counted for."""
        unit, per = period.unit.removesuffix(" daily"), []
        if period.unit.endswith(" daily"):
            per.append("day")
        if unit == "kwh" or not (period.buy.limits or period.sell.limits):
            scale = 1 / self.kilowatts
        elif unit.removeprefix("kwh/") in _KILOWATTS and "/" in unit:
            scale = 1 / _KILOWATTS[unit.removeprefix("kwh/")]
            per.append("peak")
        else:
            raise InputError(
                f"the unit {shown(period.unit)} is not modelled. Those that are: kWh, kWh/kW and "
                "kWh/hp, each also daily."
            )
        return scale, per

    def _metering(self) -> str:
        default = "net metering" if self.fields.get("usenetmetering") is True else ""
        rules = " ".join(str(self.fields.get("dgrules", default)).lower().split())
        if rules and rules not in _METERING:
            raise InputError(f"`dgrules` is {shown(rules)}. Give one of {listed(_METERING)}.")
        return _METERING.get(rules, "net_billing")

    def flat_demand(self) -> list[Data]:
        key, ratchets = "flatdemandstructure", self._ratchets()
        rows = []
        if key in self.fields:
            if "flatdemandmonths" not in self.fields and self._count(key) > 1:
                raise InputError(f"`{key}` has several periods, and needs `flatdemandmonths`.")
            schedule = self.by_month("flatdemandmonths")
            periods = self._periods(key, schedule, self.fields.get("flatdemandunit", "kW"))
            for month, index in enumerate(schedule, 1):
                row = self._demand_row(key, periods[int(index)])
                if row:
                    rows.append((month, {"name": "all hours", **row, **ratchets[month - 1]}))
        if (
            not rows
            and any(ratchets)
            and "kwh/" in str(self.fields.get("energyratestructure")).lower()
        ):
            rows = [(month, {"price": 0, **ratchet}) for month, ratchet in enumerate(ratchets, 1)]
        return _joined(rows)

    def timed_demand(self) -> list[Data]:
        """The record's ratchet is on these charges only if it has no flat one."""
        key = "demandratestructure"
        if not _has_amount(self.fields.get(key)):
            return []
        has_flat = _has_amount(self.fields.get("flatdemandstructure"))
        ratchets = [{}] * 12 if has_flat else self._ratchets()
        times = self._times(key, "demandweekdayschedule", "demandweekendschedule")
        periods = self._periods(key, times, self.fields.get("demandrateunit", "kW"))
        rows = []
        for index, period in periods.items():
            priced = self._demand_row(key, period)
            for month, hours in times[index].items() if priced else ():
                row = {"name": f"period {index}", "hours": hours, **priced}
                rows.append((month, row | ratchets[month - 1]))
        return _joined(rows)

    def _demand_row(self, key: str, period: _Period) -> Data:
        """Nothing for a period that is free."""
        if not any(period.buy.prices):
            return {}
        unit = period.unit.removesuffix(" daily")
        if unit not in _KILOWATTS:
            raise InputError(
                f"`{key}` is in {shown(period.unit.replace('kva', 'kVA'))} (by its `unit`, "
                "`flatdemandunit` or `demandrateunit`), and a model knows only real power. Divide "
                "its rates by the site's power factor, multiply each `max` by it, and write `kW`."
            )
        if min(period.buy.prices) < 0:
            raise InputError(f"`{key}` has a rate below 0, which is not modelled.")
        tiers = period.buy.scaled(prices=1 / _KILOWATTS[unit])
        row = self._priced(tiers, _KILOWATTS[unit] / self.kilowatts)
        return row | {"price_per": "day"} if period.unit.endswith(" daily") else row

    def _ratchets(self) -> list[Data]:
        """The keys of each month's ratchet. Without a range, it looks back over a year."""
        share, shares = self.number("lookbackpercent"), self.by_month("demandratchetpercentage")
        keys: Data = {"ratchet_months": list(range(1, 13)), "look_back": 11}
        if share and any(one not in (0, share, 100 * share) for one in shares):
            raise InputError(
                "`lookbackpercent` and `demandratchetpercentage` differ. Delete the wrong one."
            )
        if share:
            shares = [share] * 12
            chosen = [m for m, counts in enumerate(self.by_month("lookbackmonths"), 1) if counts]
            keys["ratchet_months"] = chosen or keys["ratchet_months"]
            keys["look_back"] = self.number("lookbackrange") or keys["look_back"]
        if max(shares) > 1:  # the database has both fractions and percentages
            shares = [one / 100 for one in shares]
        if not 0 <= min(shares) <= max(shares) <= 1:
            raise InputError("`lookbackpercent` or `demandratchetpercentage` is not 0 to 100%.")
        return [{"ratchet": one, **keys} if one else {} for one in shares]

    def _priced(self, tiers: Tiers, scale: float) -> Data:
        """A row's `price` or `tiers` in the model's units. `scale` is the factor on the limits."""
        tiers = tiers.scaled(self.kilowatts, scale)
        if not tiers.limits:
            return {"price": tiers.prices[0]}
        blocks = zip(tiers.limits, tiers.prices, strict=False)
        return {
            "tiers": [*({"up_to": a, "price": b} for a, b in blocks), {"price": tiers.prices[-1]}]
        }

    def _count(self, key: str) -> int:
        structure = self.fields[key]
        if not isinstance(structure, list) or len(structure) > MOST_ROWS:
            raise InputError(f"`{key}` should be a list of at most {MOST_ROWS} periods.")
        return len(structure)

    def _times(self, key: str, weekday: str, weekend: str) -> dict[float, dict[int, Data]]:
        """By period and month, the hours in which the period holds."""
        times: dict[float, dict[int, Data]] = defaultdict(lambda: defaultdict(dict))
        for days, name in (("weekdays", weekday), ("weekends", weekend)):
            if name not in self.fields and self._count(key) > 1:
                raise InputError(f"`{key}` has several periods, and needs `{name}`.")
            months = self.fields.get(name, [[0] * 24] * 12)
            lists = (
                [one for one in months if isinstance(one, list)] if isinstance(months, list) else []
            )
            if list(map(len, lists)) != [24] * 12 or len(months) != 12:
                raise InputError(f"`{name}` should have 12 months of 24 hours each.")
            for month, hours in enumerate(months, 1):
                with concerning(f"`{name}`, month {month}"):
                    indexes = list(map(number, hours))
                for index, run in groupby(range(24), indexes.__getitem__):
                    span = list(run)
                    times[index][month].setdefault(days, []).append([span[0], span[-1] + 1])
        return times

    def _periods(self, key: str, used: Any, unit: Any) -> dict[int, _Period]:
        """The periods that a schedule uses. No other can change the bill."""
        periods, count = {}, self._count(key)
        with Faults() as faults:
            for index in sorted(set(used)):
                with faults.gathering(), concerning(f"`{key}`, period {index:g}"):
                    if index not in range(count):
                        raise InputError(f"a schedule uses it, but they are 0 to {count - 1}.")
                    periods[int(index)] = _period(self.fields[key][int(index)], str(unit))
        return periods


def _period(tiers: Any, default_unit: str) -> _Period:
    if isinstance(tiers, Mapping) and len(tiers) == 1:  # as the bulk download wraps them
        (tiers,) = tiers.values()
    is_list = isinstance(tiers, list) and all(isinstance(tier, Mapping) for tier in tiers)
    if not is_list or not 0 < len(tiers) <= MOST_TIERS:
        raise InputError(f"it should be a list of 1 to {MOST_TIERS} tiers, each with a `rate`.")
    buy, sell, limits, units = [], [], [], []
    for position, written in enumerate(tiers, 1):
        tier = {str(k).lower(): value for k, value in written.items() if value not in (None, "")}
        if "rate" in map(str.lower, map(str, written)) and not tier.keys() & {"rate", "adj"}:
            raise InputError(f"tier {position} has a blank `rate`. Give it, or 0 if it is free.")
        known = ("rate", "adj", "sell", "max", "unit")
        if unknown := [key for key in tier if key not in known and _has_amount(tier[key])]:
            raise InputError(f"{listed(unknown)} in a tier is not modelled.")
        buy.append(number(tier.get("rate", 0)) + number(tier.get("adj", 0)))
        sell.append(number(tier.get("sell", 0)))
        units.append(" ".join(str(tier.get("unit", default_unit)).lower().split()))
        is_last = all(_prices(later) == _prices(written) for later in tiers[position:])
        if is_last or number(tier.get("max", 0)) >= _NO_LIMIT:
            break
        limits.append(number(tier.get("max", 0)))
        if limits[-1] <= max([0, *limits[:-1]]) and len(set(units)) == 1:
            raise InputError(f"tier {position} needs a `max` above that of the tier before it.")
    if len(set(units[: len(limits)])) > 1:
        raise InputError(
            f"tiers in different units, {listed(sorted(set(units)))}, are not modelled."
        )
    sold = Tiers(tuple(sell), tuple(limits)) if len(set(sell)) > 1 else Tiers((sell[0],))
    return _Period(Tiers(tuple(buy), tuple(limits)), sold, units[0])


def _prices(tier: Mapping[str, Any]) -> Data:
    return {key: value for key, value in tier.items() if str(key).lower() not in ("max", "unit")}


def _joined(by_month: list[tuple[int, Data]]) -> list[Data]:
    """Rows that differ only in their month, as one."""
    rows: dict[str, Data] = {}
    for month, row in by_month:
        rows.setdefault(repr(row), row | {"months": []})["months"].append(month)
    return list(rows.values())


def _has_amount(value: Any) -> bool:
    """Whether there is a number other than 0 in it, apart from the limits of tiers."""
    if isinstance(value, Mapping):
        return any(_has_amount(one) for key, one in value.items() if key != "max")
    if isinstance(value, list):
        return any(map(_has_amount, value))
    try:
        return number(value) != 0
    except InputError:
        return False


def _note(message: str) -> None:
    warnings.warn(message, Note, stacklevel=3)

"""The words that datasheets and models use for carriers and quantities, in lower case."""

import re
import unicodedata
from typing import Literal

Side = Literal["in", "out"]
Words = frozenset[str]


def words_of(text: str) -> Words:
    """The words of a name, whatever joins them."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return frozenset(re.findall(r"[^\W_]+", text))


LOAD = words_of(
    "load loading partload plr utilization utilisation firing modulation last teillast auslastung "
    "charge carga"
)
BESIDE_LOAD = words_of(
    "part partial ratio fraction factor percent percentage level point rate of full unit rated "
    "nominal relative capacity engine generator genset gen set boiler chiller plant stack burner "
    "turbine compressor machine system step output input setpoint operating de taux"
)
OUTPUT = words_of(
    "output out capacity produced production generation generated delivered recovered recoverable "
    "recovery useful duty rejection rejected pdh pdc"
)
INPUT = words_of(
    "input in consumption consumed absorbed draw use used demand firing driving leistungsaufnahme"
)
EER = words_of("eer eerd")
COP = words_of("cop copd copr coph copc") | EER
EFFICIENCY = words_of("efficiency eff eta η plf wirkungsgrad rendement") | COP
CONSUMPTION = words_of("heatrate eir bsfc sfc sec")
SHAPE = words_of("relative normalized normalised plf eirfplr multiplier modifier")
RATED = words_of("rated nominal full design max maximum reference nameplate fl mcr")
TOTAL = words_of("total overall combined gesamt gesamtwirkungsgrad")
FACTOR = words_of("ratio factor correction")
"""What makes a shape of a column that is 1 at full load."""
EER_IN_FULL = words_of("energy efficiency ratio")
HEATING_VALUES = {"LHV": words_of("lhv ncv lcv hi hu"), "HHV": words_of("hhv gcv hcv hs ho")}
BOILER = words_of("boiler steam")
MOTOR = words_of("fan blower pump motor turbine engine shaft")
IGNORE = words_of("ignore ignored skip unused")
INCREMENTAL = words_of("incremental marginal")
RATIO = words_of("rate ratio")
OF_RATING = words_of("capacity output input")
OF_CAPACITY = words_of("capacity size installed")
OF_INPUT = words_of("input fuel gas lhv hhv")
DRAWN = INPUT | EFFICIENCY | words_of("power kw electricity fuel gas")
PER_UNIT = words_of("pu u fraction share")
NO_UNIT = PER_UNIT | words_of("p ratio dimensionless unitless 1")
EFFICIENCY_COLUMNS = ("efficiency", "cop")
"""The whole names of columns that hold output over input instead of a flow."""

TEMPERATURE = words_of(
    "temperature temp temperatur température ecwt ect lcwt lchwt echwt chwst chwrt cwt ewt lwt oat "
    "odb tj tamb tout ambient drybulb wetbulb bulb twb tdb außentemperatur aussentemperatur"
)
PLACES = {
    "condenser": words_of("condenser condensing cond ecwt lcwt ect cwt tower"),
    "wet bulb": words_of("wet wetbulb wb twb owb feuchtkugel"),
    "outdoor": words_of(
        "outdoor outside external ambient amb air oat odb tj tamb weather drybulb dry bulb db tdb "
        "außentemperatur aussentemperatur"
    ),
    "source": words_of("source brine ground"),
    "return": words_of("return entering inlet ewt echwt chwrt rücklauf"),
    "supply": words_of("supply flow leaving outlet lwt lchwt chwst sink vorlauf"),
}
PLACE: Words = frozenset().union(*PLACES.values())
ENTERING = words_of("entering inlet in ecwt ect")
LEAVING = words_of("leaving outlet out lcwt lct")
OUTDOOR_TEMPERATURE = words_of("t outdoor outside")
EN_14825 = words_of("tj pdh pdc copd eerd")
EN_14511_SOURCES = {"a": "outdoor", "b": "brine", "w": "source"}
RESULTING_TEMPERATURE = words_of("exhaust flue stack discharge oil delta rise difference")
TIME_COLUMNS = ("time", "timesteps", "timestep", "timestamp", "datetime", "date_time", "date")
TIME = words_of(" ".join(TIME_COLUMNS))
MACHINE = words_of("model machine type size name unit variant modell typ make frame year")
REMARK = words_of(
    "note notes remark remarks comment comments source status point test run day case step stage "
    "no nr id index row"
)
BOOKKEEPING = TIME | REMARK | words_of("utc number stamp unnamed 0")
UNIT_COLUMNS = words_of("unit units einheit")
REGISTER = words_of(
    "cumulative cumulated accumulated accum register totalizer totaliser counter index odometer "
    "zählerstand zaehlerstand stand"
)
SUMS = words_of("total sum average mean")
SUMMARIES = words_of("iplv nplv seer eseer scop ieer average mean weighted total source note")
GAPS = frozenset({"", "-", "–", "—", "--", "n/a", "na", "n.a.", "x", "/"})
NEVER_FLOW = words_of("sound noise cos")
NO_FLOW_IN_PERCENT = words_of("co2 o2 loss losses")
NO_FLOW = words_of(
    "weight weighting weights hours speed rpm frequency voltage current amps pressure noise sound "
    "humidity altitude iplv nplv seer scop eseer cdh cdc pf excess turndown lambda"
)
NO_FUEL = words_of("exhaust flue lube lubricating air water")

SIZE = words_of("size capacity cap rating rated nominal power output volume größe leistung")
MONEY = words_of("monetary money cost costs capex price investment invest kosten preis investition")
SPECIFIC = words_of("specific spezifische")
CURRENCIES = ("€", "£", "¥", r"(?:us|a|c)?\$", "euros?", "eur", "usd", "gbp", "chf", "dkk", "sek")
MULTIPLES = ("thousands?", "millions?", "mio", "tsd", "1?000s?")
"""These two are patterns."""

FAMILIES = {
    "gas": words_of("gas methane ng lng lpg biogas ch4 erdgas propane pgas qgas"),
    "oil": words_of("oil diesel hfo petrol gasoline"),
    "solid fuel": words_of("coal lignite biomass wood pellets"),
    "hydrogen": words_of("hydrogen h2 wasserstoff"),
    "fuel": words_of("fuel brennstoff pfuel qfuel brennstoffleistung"),
    "cooling": words_of("cooling cold cool coolth chilled refrigeration kälte kälteleistung pdc"),
    "heat": words_of(
        "heat heating thermal th steam hot dhw wärme heizleistung thermisch thermischer "
        "pdh therm pth qth"
    ),
    "electricity": words_of(
        "electricity electric electrical elec el pel strom elektrisch elektrischer "
        "leistungsaufnahme"
    ),
    "power": words_of("power leistung"),
}
"""`power` is electricity where a tech has any, and else any flow of energy."""

BURNT = ("gas", "oil", "solid fuel", "fuel")
FUELS = (*BURNT, "hydrogen")
ENERGY: Words = frozenset().union(*FAMILIES.values())
GENERAL = INPUT | OUTPUT | FAMILIES["power"]
"""What names a flow without saying of which carrier."""

ELECTRIC = ("electricity", "power")

QUALIFIERS = words_of(
    "lhv hhv ncv gcv lcv hcv hi hs hu ho net gross lower higher value basis based on of the per at "
    "and ac dc pu p u fraction ratio share dimensionless unitless natural measured average "
    "avg mean approx typical iso ahri en actual compressor fan fans pump pumps incl including "
    "excl excluding with without auxiliary aux shaft mechanical generator engine system stack "
    "boiler chiller combustion jacket exhaust water air mode flow rate energy specific unit "
    "installed size declared unnamed"
).union(LOAD, OUTPUT, INPUT, EFFICIENCY, SHAPE, RATED, TOTAL, INCREMENTAL, TEMPERATURE, ENERGY)
"""What may stand in brackets after a name without being a unit."""


def family_of(words: Words) -> str | None:
    """The kind of carrier that a name speaks of."""
    found = [family for family, names in FAMILIES.items() if words & names]
    if words & NO_FUEL or ("heat" in found and "heating" not in words and not words & INPUT):
        found = [family for family in found if family not in FUELS]  # as in `exhaust gas heat`
    if words & INPUT and found[-1:] in (["power"], ["electricity"]) and "thermal" not in words:
        found = [family for family in found if family not in ("cooling", "heat")]
    return found[0] if found else None


def family_named(name: str) -> str | None:
    return family_of(words_of(name))


def are_akin(one: str | None, other: str | None) -> bool:
    """Whether two families can be the same carrier."""
    both = {one, other}
    is_fuel = "fuel" in both and both <= set(FUELS)
    return None not in both and (len(both) == 1 or is_fuel or both == set(ELECTRIC))


def side_of(words: Words) -> Side | None:
    """Whether a name says that its flow goes in or comes out."""
    if words & INPUT:
        return "in"
    return "out" if words & OUTPUT else None


def place_of(words: Words) -> str | None:
    """Where a temperature is taken."""
    if words & {"chilled", "evaporator", "evap"} and not words & {"entering", "inlet"}:
        return "supply"
    return next((place for place, names in PLACES.items() if words & names), None)

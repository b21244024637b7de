"""Units, their usual spellings, and conversions between them."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Unit:
    """A unit of measure. `value * scale + offset` is in the base unit of its quantity."""

    symbol: str
    quantity: str
    scale: float = 1.0
    offset: float = 0.0
    is_rare: bool = False  # a column in such a unit gives way to one of the same name


class Conversion(NamedTuple):
    """A value in one unit is `value * scale + offset` in another."""

    scale: float = 1.0
    offset: float = 0.0


# Each unit, with its other spellings between spaces.
_SPELLINGS = {
    Unit("K", "temperature"): "kelvin kelvins degk degkelvin",
    Unit("degC", "temperature", 1, 273.15): "c oc celsius degcelsius centigrade",
    Unit("degF", "temperature", 5 / 9, 459.67 * 5 / 9): "f fahrenheit degfahrenheit",
    Unit("degR", "temperature", 5 / 9): "rankine",
    Unit("%", "proportion"): "percent pct pc %rpm rpm% %n1 %n2 %ng %nl %nh %np percentrpm pctrpm",
    Unit("fraction", "proportion", 100): "ratio strain mm/mm m/m",
    Unit("microstrain", "proportion", 1e-4): "με ue ustrain μstrain um/m μm/m",
    Unit("rpm", "rotation"): "rpms rev/min revs/min r/min u/min 1/min min-1",
    Unit("Hz", "rotation", 60): "rev/s rps",
    Unit("rad/s", "rotation", 30 / math.pi): "",
    Unit("MPa", "pressure"): "n/mm2",
    Unit("kPa", "pressure", 1e-3): "",
    Unit("hPa", "pressure", 1e-4): "mbar",
    Unit("Pa", "pressure", 1e-6): "",
    Unit("bar", "pressure", 0.1): "",
    Unit("psi", "pressure", 6.894757293168e-3): "psia",
    Unit("inHg", "pressure", 3.386389e-3, is_rare=True): "inchhg",
    Unit("ksi", "pressure", 6.894757293168): "",
    Unit("g", "acceleration"): "g's g-force g-units",
    Unit("mg", "acceleration", 1e-3, is_rare=True): "millig milli-g milli-g's",
    Unit("m/s2", "acceleration", 1 / 9.80665): "m/s/s ms-2 mps2",
    Unit("ft/s2", "acceleration", 0.3048 / 9.80665, is_rare=True): "ft/s/s fts-2 fps2 feet/s2",
    Unit("g-1", "acceleration", 1, 1): "dg δg",  # 0 in level flight
    Unit("-g", "acceleration", -1): "",  # measured downwards
    Unit("-m/s2", "acceleration", -1 / 9.80665): "",
    Unit("m/s", "speed"): "mps",
    Unit("kt", "speed", 1852 / 3600): "kts knot knots kn kias",
    Unit("KCAS", "speed", 1852 / 3600, is_rare=True): "ktas keas",
    Unit("km/h", "speed", 1 / 3.6): "kph kmh kmph km/hr",
    Unit("mph", "speed", 0.44704): "mi/h",
    Unit("ft/s", "speed", 0.3048, is_rare=True): "feet/s",
    Unit("cm/s", "speed", 0.01, is_rare=True): "",
    Unit("kg", "mass"): "kgs",
    Unit("lb", "mass", 0.45359237): "lbs",
    Unit("mm", "length"): "",
    Unit("m", "length", 1000): "",
    Unit("um", "length", 1e-3): "μm",
    Unit("mil", "length", 0.0254, is_rare=True): "",
    Unit("mm2", "area", is_rare=True): "",
    Unit("mil2", "area", 0.0254**2, is_rare=True): "",
    Unit("in", "length", 25.4): "inch inches",
    Unit("ft", "length", 304.8): "feet",
    Unit("√m", "root of length"): "sqrt(m) sqrtm m0.5 m1/2",
    Unit("√mm", "root of length", 1e-3**0.5): "sqrt(mm) sqrtmm mm0.5 mm1/2",
    Unit("MPa√m", "stress intensity"): "mpasqrt(m) mpasqrtm mpam0.5 mpam1/2",
    Unit("MPa√mm", "stress intensity", 1e-3**0.5): "mpasqrt(mm) mpasqrtmm mpamm0.5 n/mm1.5",
    Unit("ksi√in", "stress intensity", 1.098843): "ksisqrt(in) ksisqrtin ksiin0.5",
    Unit("m/cycle", "growth"): "m/cyc",
    Unit("mm/cycle", "growth", 1e-3): "mm/cyc",
    Unit("in/cycle", "growth", 0.0254): "in/cyc",
    Unit("Nm", "torque"): "",
    Unit("ft lb", "torque", 1.3558179483314): "ftlbs ftlbf lbft lbfft",
    Unit("s", "time"): "sec secs second seconds",
    Unit("ms", "time", 1e-3): "msec msecs millis millisecond milliseconds",
    Unit("us", "time", 1e-6): "usec usecs μs μsec micros microsecond microseconds",
    Unit("ns", "time", 1e-9): "nsec nanos nanosecond nanoseconds",
    Unit("min", "time", 60): "mins minute minutes",
    Unit("h", "time", 3600): "hr hrs hour hours",
    Unit("d", "time", 86_400): "day days",
}
_LOOK_ALIKES = str.maketrans(
    {"℃": "degc", "℉": "degf", "²": "2", "⁻": "-", "\u2212": "-", "\u2019": "'"}
)
_WITH_FACTOR = re.compile(
    r"(?P<factor>[-+]?(?:\d+\.?\d*|\.\d+|0,\d+)(?:e[-+]?\d+)?)(?: */ *(?P<divisor>\d+\.?\d*))?"
    r"[ *×]*(?P<unit>[^\d.,].*?)(?: *(?:/|per ) *(?:counts?|lsb|bit|v|volt))?",
    re.IGNORECASE | re.ASCII,
)


def _fold(spelling: str) -> str:
    folded = spelling.casefold().translate(_LOOK_ALIKES)
    folded = re.sub(r"[°º˚]|degrees?", "deg", folded)
    folded = re.sub(r"[\s_.^·*]", "", folded)
    return re.sub(r"/sec(?:ond)?", "/s", folded)


_UNITS = {
    _fold(spelling): unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.symbol, *others.split())
}


def is_known(spelling: str) -> bool:
    return _fold(spelling) in _UNITS


def find_unit(spelling: str) -> Unit:
    """Return the unit with this spelling. An unknown one converts only to itself.

    A factor may stand in front, for raw counts and volts: `0.00195 g`, `-0.002g` or `1/512 g`.
    """
    return _UNITS.get(_fold(spelling)) or _with_factor(spelling) or Unit(spelling, _fold(spelling))


def may_be_full_scale(spelling: str) -> bool:
    """Tell whether this could name a sensor's range, as `16 g` does, and not a factor."""
    match = _WITH_FACTOR.fullmatch(spelling.strip())
    return bool(match and not match["divisor"] and float(match["factor"]) > 1)


def _with_factor(spelling: str) -> Unit | None:
    match = _WITH_FACTOR.fullmatch(spelling.strip().replace("\u2212", "-"))
    if not match or not is_known(match["unit"]):
        return None
    divisor = float(match["divisor"] or 1)
    factor = float(match["factor"].replace(",", ".")) / divisor if divisor else 0.0
    if not 0 < abs(factor) < math.inf:
        return None
    unit = find_unit(match["unit"])
    return Unit(spelling, unit.quantity, factor * unit.scale, unit.offset)


def known_units() -> list[Unit]:
    return list(_SPELLINGS)


def conversion(source: Unit, target: Unit, rated_rpm: float | None = None) -> Conversion | None:
    """Return the conversion from `source` to `target`, or None if there is none.

    `rated_rpm`, the speed at 100 %, links speeds of rotation with proportions.
    """
    link = 1.0
    if source.quantity != target.quantity:
        if rated_rpm is None or {source.quantity, target.quantity} != {"rotation", "proportion"}:
            return None
        link = 100 / rated_rpm if source.quantity == "rotation" else rated_rpm / 100
    scale = link * source.scale / target.scale
    offset = (source.offset - target.offset) / target.scale
    return Conversion(scale, offset)

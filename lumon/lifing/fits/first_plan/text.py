"""A first plan as TOML, with comments on what to edit."""

import math
from collections.abc import Iterator

import tomlkit

from lumon.lifing.fits.first_plan.headers import Channels, Speed
from lumon.lifing.fits.first_plan.layout import BASQUIN_EXPONENT, WALKER_GAMMA, Layout
from lumon.parsing.text import fold_name

# Of the reference speed, or of the highest that was seen.
_HIGHEST_VALID = 1.1
_START_ABOVE = 0.42
_STOP_BELOW = 0.22

_HEAD = """\
# A first plan, for `lumon fit engine`. Check each line that says "assumed" or "invented".
schema = 1
name = {name}
source = "a first plan, with an invented material"
step_s = 0.5 # assumed
"""
_SPEED = """\
[channels.{key}]
unit = "{unit}"
valid = [0, {highest}] # assumed
max_gap_s = 10 # assumed

[spools.{key}]
channel = {name}
reference = {reference} # assumed: full speed
"""
_INTAKE = """\
[channels.intake]
unit = "K"
{source}valid = [195, 420] # assumed
max_gap_s = 60 # assumed
"""
_PRESSURE = """\
[channels.pressure] # at the intake
unit = "kPa"
{source}valid = [3, 400] # assumed
max_gap_s = 60 # assumed
"""
_RUN = """\
[run]
channel = {channel}
start_above = {start:g} # assumed: it must lie below idle
stop_below = {stop:g} # assumed
hold_s = 10 # assumed
cooldown_s = 300 # assumed: it should outlast the stresses' last peak after a shutdown

[thermal]
intake = "intake"
{pressure}"""
_MATERIAL = f"""\
# An INVENTED placeholder. Put in your own material's lower bound: never life a part with this.
[materials.placeholder]
source = "invented"

[materials.placeholder.sn]
law = "basquin"
exponent = {BASQUIN_EXPONENT} # invented
cycles = 10000 # invented
temperature_k = [290, 750, 1000] # invented
strength_mpa = [1160, 1060, 915] # invented
mean_stress = {{ law = "walker", gamma = {WALKER_GAMMA} }} # invented
"""


def plan_text(name: str, channels: Channels, layout: Layout) -> str:
    spools = [_spool_name(speed) for speed in channels.speeds]
    sections = [
        _HEAD.format(name=_value(name)),
        *_channel_sections(channels),
        *_node_sections(layout, spools[0]),
        _MATERIAL,
        *_area_sections(layout, spools),
        *_place_sections(layout),
    ]
    return "\n".join(sections)


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _value(value: object) -> str:
    if isinstance(value, tuple):
        value = list(value)
    return str(tomlkit.item(value).as_string())


def _spool_name(speed: Speed) -> str:
    return fold_name(speed.column).replace(" ", "-")


def _reference(speed: Speed) -> float:
    return 100.0 if speed.unit == "%" else float(f"{speed.highest:.3g}")


def _aliases(name: str, column: str) -> str:
    return "" if fold_name(column) == name else f"aliases = {_value([column])}\n"


def _channel_sections(channels: Channels) -> Iterator[str]:
    for speed in channels.speeds:
        yield _SPEED.format(
            key=_key(_spool_name(speed)),
            name=_value(_spool_name(speed)),
            unit=speed.unit,
            highest=math.ceil(round(_HIGHEST_VALID * max(_reference(speed), speed.highest), 6)),
            reference=f"{_reference(speed):g}",
        )
    if channels.intake:
        yield _INTAKE.format(source=_aliases("intake", channels.intake))
    else:
        yield _INTAKE.format(source="default = 288.15 # assumed: no column was found for it\n")
    if channels.pressure:
        yield _PRESSURE.format(source=_aliases("pressure", channels.pressure))
    core = channels.speeds[0]
    yield _RUN.format(
        channel=_value(_spool_name(core)),
        start=_START_ABOVE * _reference(core),
        stop=_STOP_BELOW * _reference(core),
        pressure='pressure = "pressure"\n' if channels.pressure else "",
    )


def _node_sections(layout: Layout, spool: str) -> Iterator[str]:
    yield "# The air that heats each node. The fit finds its law; the spool is assumed."
    for gas in layout.gases:
        yield f"[gas.{_key(gas)}]\nspool = {_value(spool)}\n"
    yield "# Metal temperatures. Each one's gas and neighbours are assumed."
    for node in layout.nodes:
        yield (
            f"[nodes.{_key(node.name)}]\n"
            f"spool = {_value(spool)}\n"
            f"gas = {_value(node.gas)}\n"
            f"conduction = {_value(node.conduction)}\n"
        )


def _area_sections(layout: Layout, spools: list[str]) -> Iterator[str]:
    yield "# Where life is counted, the most damaged first. Delete what is no real hot spot."
    nodes = _value([node.name for node in layout.nodes])
    for area in layout.areas:
        yield (
            f"[areas.{_key(area.name)}] # {area.min_mpa:.0f} to {area.max_mpa:.0f} MPa\n"
            'part = "disc" # assumed\n'
            'material = "placeholder"\n'
            f"temperature = {_value(area.temperature)}{'' if layout.places else ' # assumed'}\n"
            "notch_factor = 1.0 # assumed: raise it for a slot or a hole that the mesh leaves out\n"
            f"stress = {{ centrifugal = {_value(spools)}, thermal = {nodes} }}\n"
        )


def _place_sections(layout: Layout) -> Iterator[str]:
    if not layout.places:
        return
    yield "# Where each node and area lies in the mesh; rename it here too. The units are assumed."
    lines = ["[places]"]
    for name, place in layout.places.items():
        keys = place.model_dump(exclude_defaults=True)
        pairs = ", ".join(f"{key} = {_value(value)}" for key, value in keys.items())
        lines.append(f"{_key(name)} = {{ {pairs} }}")
    yield "\n".join(lines) + "\n"

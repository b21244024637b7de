"""What a well-formed model can still get wrong. Faults stop it loading; warnings do not."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import assert_never

import numpy as np

from lumon.model.areas import (
    CompositeArea,
    CrackArea,
    CreepArea,
    EngineArea,
    FittingArea,
    ResidualStrengthArea,
)
from lumon.model.crack_path import crack_law, critical_length_mm, longest_known_mm
from lumon.model.faults import Fault
from lumon.model.growth import PowerGrowth
from lumon.model.laws import growth_costs, life_fractions, reference_cycle
from lumon.model.materials import Material
from lumon.model.model import Model
from lumon.model.schema import Definition
from lumon.model.thermal_checks import thermal_faults

_REFERENCE_COST_TOLERANCE = 0.01
_LEAST_GROWTH_EXPONENT = 2.0
_RATE_SLACK = 1.1  # for the rounding of close rows


def physical_faults(model: Model) -> Iterator[Fault]:
    """Yield whatever in the model makes no physical sense."""
    definition = model.definition
    yield from _run_faults(definition)
    yield from thermal_faults(definition)
    yield from _airframe_faults(definition)
    for name, area in definition.engine_areas.items():
        fraction = life_fractions(definition.materials[area.material], reference_cycle(area))[0]
        if not 0 < fraction < math.inf:
            cause = "the cycle lies below the endurance limit, so it cannot be the unit of damage"
            yield Fault(f"areas.{name}.reference", cause)


def _run_faults(definition: Definition) -> Iterator[Fault]:
    run = definition.run
    channel = definition.channels[run.channel]
    if channel.default is not None:
        yield Fault(
            f"channels.{run.channel}.default", "on the run channel it would hide lost flights"
        )
    if run.start_above >= channel.valid[1]:
        yield Fault("run.start_above", f"no valid sample of {run.channel!r} is above it")
    if run.stop_below <= channel.valid[0] and not run.is_whole_recording:
        yield Fault("run.stop_below", f"no valid sample of {run.channel!r} is below it")
    if definition.pause_s < definition.longest_gap_s:
        yield Fault(
            "run.pause_s", f"must be at least every max_gap_s ({definition.longest_gap_s:g})"
        )


def _airframe_faults(definition: Definition) -> Iterator[Fault]:
    for name, area in definition.areas.items():
        material = definition.materials[area.material]
        match area:
            case CrackArea():
                yield from _initial_crack_faults(f"areas.{name}.half_length_mm", area, material)
            case ResidualStrengthArea():
                yield from _limit_load_faults(f"areas.{name}.limit_load", area, material)
            case EngineArea() | CreepArea() | CompositeArea() | FittingArea():
                pass
            case _:
                assert_never(area)


def _initial_crack_faults(key: str, area: CrackArea, material: Material) -> Iterator[Fault]:
    if area.half_length_mm >= longest_known_mm(area):
        yield Fault(key, "lies beyond the width or the geometry")
    elif critical_length_mm(area, crack_law(area, material)) <= area.half_length_mm:
        yield Fault(key, "is already critical at the limit stress")


def _limit_load_faults(key: str, area: ResidualStrengthArea, material: Material) -> Iterator[Fault]:
    assert material.laminate, "the check of references comes first"
    diagram = material.laminate.diagram(area.survivability, area.confidence)
    compressive, tensile = 1 / diagram.inverse_peaks[[0, -1], 0]
    lowest, highest = area.limit_load
    if not -compressive < lowest <= highest < tensile:
        strengths = f"{-compressive:.4g} and {tensile:.4g} {area.unit}"
        yield Fault(key, f"must lie between the strengths, {strengths}")


def model_warnings(model: Model) -> list[str]:
    """Warn of a growth law that is too flat, and a crack table that is short or contradicts."""
    warnings = [
        f"materials.{name}.growth: with an exponent of {material.growth.m:g}, long cracks grow too "
        "slowly and last too long; for 2024-T3, name the material 2024-t3-sheet"
        for name, material in model.definition.materials.items()
        if isinstance(material.growth, PowerGrowth) and material.growth.m < _LEAST_GROWTH_EXPONENT
    ]
    for name in model.crack_tables:
        area = model.definition.engine_areas[name]
        if area.limit < area.initiation_life:
            warnings.append(
                f"areas.{name}.propagation: 2/3 of dysfunction_life is {area.limit:g}, which is "
                f"below initiation_life ({area.initiation_life:g}); the lower limit holds"
            )
        warnings += _table_contradictions(model, name)
    return warnings


def model_contradictions(model: Model) -> list[str]:
    """Return the warnings that mean a miscounted life, and not just a short one."""
    return [found for name in model.crack_tables for found in _table_contradictions(model, name)]


def _table_contradictions(model: Model, area_name: str) -> list[str]:
    area = model.definition.engine_areas[area_name]
    material = model.definition.materials[area.material]
    table = model.crack_tables[area_name]
    place = f"areas.{area_name}.propagation"
    warnings = []
    if area.limit > table[-1].cycles:
        warnings.append(
            f"{place}: the limit of {area.limit:g} lies beyond the table's last row "
            f"({table[-1].cycles:g} cycles)"
        )
    if not math.isclose(table[0].cycles, area.initiation_life, rel_tol=0.01):
        warnings.append(
            f"{place}: the table starts at {table[0].cycles:g} cycles, not at initiation_life "
            f"({area.initiation_life:g}); its cycles column must include the initiation life"
        )
    costs = [growth_costs(material, row, reference_cycle(area))[0] for row in table]
    worst = int(np.argmax(np.abs(np.array(costs) - 1)))
    if abs(costs[worst] - 1) > _REFERENCE_COST_TOLERANCE:
        warnings.append(
            f"{place}: the reference cycle costs {costs[worst]:.3g}, not 1, at a_mm = "
            f"{table[worst].a_mm:g}; the table is at odds with the growth law"
        )
    for low, high in pairwise(table):
        rate = (high.a_mm - low.a_mm) / 1000 / (high.cycles - low.cycles)
        slowest, fastest = sorted((low.da_dn_ref, high.da_dn_ref))
        if not slowest / _RATE_SLACK <= rate <= fastest * _RATE_SLACK:
            warnings.append(
                f"{place}: from a_mm = {low.a_mm:g} to {high.a_mm:g} the cycles give {rate:.3g} m "
                f"a cycle, but da_dn_ref is {low.da_dn_ref:.3g}; the table is at odds with its "
                "growth law"
            )
            break
    return warnings

"""A creep area's dwells across the pieces of a flight, with each moment counted once."""

import math
from collections.abc import Sequence

import numpy as np

from lumon.arrays import Records
from lumon.model.packing import PackedArea, PackedModel
from lumon.usage.area_count import AreaCount
from lumon.usage.dwells import between, shifted
from lumon.usage.pieces.spans import Span
from lumon.usage.pieces.temperatures import Recount, Steps
from lumon.usage.record import DWELL, Outage


def joined_dwells(
    model: PackedModel, area: PackedArea, spans: Sequence[Span], recount: Recount, start_s: float
) -> Records:
    """Return the dwells of the whole flight, timed from its start at `start_s`."""
    step_s = model.definition.step_s
    longest_bridge_s = model.definition.channels[model.definition.run.channel].max_gap_s
    parts: list[Records] = []
    until_s = -math.inf
    for span, steps in zip(spans, recount.leading_steps, strict=True):
        from_s = max(span.from_s - start_s, until_s)
        # A piece's last step stands for the time up to the next one.
        to_s = span.to_s - start_s + (step_s if span.to_s >= span.piece.end_s else 0.0)
        holes = _holes(model, area, span, start_s)
        dwells = between(_of_span(model, area, span, steps, start_s), from_s, to_s, holes)
        if parts and 0 < from_s - until_s <= longest_bridge_s:
            parts.append(_bridge(parts[-1], dwells, until_s, from_s))
        parts.append(dwells)
        until_s = to_s
    return np.concatenate(parts)


def _of_span(
    model: PackedModel, area: PackedArea, span: Span, steps: Steps | None, start_s: float
) -> Records:
    """Return the dwells of the steps that were taken again, and after those the piece's own."""
    piece = span.piece
    own = shifted(piece.record.areas[area.name].dwells, piece.start_s - start_s)
    if steps is None:
        return own
    step_s = model.definition.step_s
    holes = _holes(model, area, span, start_s)
    time_s = steps.time_s - start_s
    middles_s = time_s + step_s / 2
    is_seen = np.ones(len(time_s), bool)
    for hole in holes:
        is_seen &= (middles_s < hole.from_s) | (middles_s >= hole.to_s)
    count = AreaCount()
    count.dwell(model, area, time_s - time_s[0], steps.series, is_seen)
    again = shifted(count.creep.dwells(step_s), time_s[0])
    return np.concatenate((again, between(own, time_s[-1] + step_s, math.inf, holes)))


def _holes(model: PackedModel, area: PackedArea, span: Span, start_s: float) -> list[Outage]:
    """Return the outages in which the span's piece counted no dwells."""
    piece = span.piece
    return [
        outage.shifted(piece.shift_s - start_s)
        for outage in (piece.seams.outages if piece.seams else ())
        if not outage.is_defaulted and model.channel_rows[outage.channel] in area.read_rows
    ]


def _bridge(before: Records, after: Records, from_s: float, to_s: float) -> Records:
    """Return a dwell for a short gap, at the higher stress and temperature of its two sides."""
    sides = np.concatenate((np.sort(before, order="to_s")[-1:], np.sort(after, order="from_s")[:1]))
    bridge = np.zeros(min(len(sides), 1), DWELL)
    bridge["from_s"] = from_s
    bridge["to_s"] = to_s
    bridge["duration_s"] = to_s - from_s
    for name in ("stress_mpa", "temperature_k"):
        bridge[name] = sides[name].max(initial=0.0)
    return bridge

"""The record of a flight, from all the copies and pieces of it that are at hand."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from lumon.model.model import Model
from lumon.model.packing import PackedArea, PackedModel
from lumon.usage.envelope.departures import departures_of
from lumon.usage.envelope.extreme import Extreme, Quantity
from lumon.usage.envelope.measuring import farthest
from lumon.usage.flags import Flag
from lumon.usage.monitor import packed_model
from lumon.usage.outline import join_outlines
from lumon.usage.pieces.dwells import joined_dwells
from lumon.usage.pieces.reversals import joined_cycles
from lumon.usage.pieces.spans import CLOCK_SLACK_S, Piece, Span, choose_spans
from lumon.usage.pieces.temperatures import Recount, recount, starts_hot
from lumon.usage.record import (
    AreaUsage,
    ChannelQuality,
    Exceedance,
    RunRecord,
    Unheard,
    pack_outline,
)
from lumon.usage.sensor_faults.deviation import observe
from lumon.usage.sensor_faults.sketch import joined_sketch

# The first release kept no traces, and counted each piece from cold metal. So much of such a piece
# is charged as lost time.
_WARMING_S = 900.0
_FLAGS_OF_THE_START = {Flag.START_LOST, Flag.HEAT_UNKNOWN}
_FLAGS_OF_THE_END = {Flag.END_LOST, Flag.PAUSE}
_FLAGS_WORKED_OUT_AGAIN = {
    *_FLAGS_OF_THE_START,
    *_FLAGS_OF_THE_END,
    Flag.DATA_LOST,
    Flag.UNHEARD_TIME,
}


def pieces_used(model: Model, pieces: Sequence[Piece]) -> list[Piece]:
    """Return those that hold something of the flight that no earlier one holds as well."""
    if len(pieces) == 1:
        return list(pieces)
    packed = packed_model(model)
    used = {span.piece for area in packed.areas for span in _spans_of(packed, area, pieces)}
    used.update(_witness_of_other_runs(pieces))
    return [piece for piece in pieces if piece in used]


def join(model: Model, pieces: Sequence[Piece], clock_of: Piece) -> RunRecord:
    """Return the flight's record, on the clock and under the source of one of the pieces.

    A single piece that needs nothing from the others is only held against this model's envelope.
    """
    packed = packed_model(model)
    used = pieces_used(model, pieces)
    if len(used) == 1 and not starts_hot(packed, used[0].record):
        return _judged_by_envelope(model, used[0].record)
    pieces = [replace(piece, shift_s=piece.shift_s - clock_of.shift_s) for piece in used]
    whole = choose_spans(pieces, [model.definition.run.channel])

    @cache
    def recount_once(spans: tuple[Span, ...]) -> Recount:
        return recount(packed, spans)

    areas = {}
    for area in packed.areas:
        spans = _spans_of(packed, area, pieces)
        lost_s = _lost_s(packed, area, spans, whole)
        if area.creeps:
            dwells = joined_dwells(packed, area, spans, recount_once(spans), whole[0].from_s)
            areas[area.name] = AreaUsage.from_dwells(dwells, lost_s)
        else:
            again = recount_once(spans) if area.on_grid else None
            cycles = joined_cycles(packed, area, spans, again)
            givers = dict.fromkeys(span.piece for span in spans)
            ripples = b"".join(piece.record.areas[area.name].packed_ripples for piece in givers)
            areas[area.name] = AreaUsage.from_cycles(cycles, lost_s, ripples)
    channels = {name: _channel(packed, name, pieces) for name in packed.channel_rows}
    packed_sketch = joined_sketch(packed, whole)
    joined = replace(
        clock_of.record,
        model_fingerprint=model.fingerprint,
        start_s=whole[0].from_s,
        end_s=whole[-1].to_s,
        flags=_flags(pieces, whole, is_data_lost=any(x.lost_s for x in areas.values())),
        areas=areas,
        channels=channels,
        clock_faults=sum(piece.record.clock_faults for piece in pieces),
        exceedances=_exceedances(pieces),
        packed_outline=_packed_outline(pieces),
        seams=None,
        packed_sketch=packed_sketch,
        observations=observe(packed, packed_sketch, channels),
        stuck_channels=tuple(sorted({x for piece in pieces for x in piece.record.stuck_channels})),
        extremes=_extremes(pieces, first=whole[0].piece),
        unheard=_unheard(pieces, first=whole[0].piece),
    )
    return _judged_by_envelope(model, joined)


def _judged_by_envelope(model: Model, record: RunRecord) -> RunRecord:
    is_outside = bool(departures_of(model.definition, record.extremes))
    if is_outside == (Flag.OUTSIDE_ENVELOPE in record.flags):
        return record
    return replace(record, flags=tuple(sorted({*record.flags} ^ {Flag.OUTSIDE_ENVELOPE.value})))


def _witness_of_other_runs(pieces: Sequence[Piece]) -> list[Piece]:
    """Return the piece that tells of unheard runs before the flight, if there is one.

    What a later piece of the same monitor did not hear was the flight itself.
    """
    live = [piece for piece in pieces if piece.record.source and piece.record.source.is_live]
    first = min(live, key=lambda piece: piece.start_s, default=None)
    unheard = first.record.unheard if first else None
    return [first] if first and unheard and unheard.is_of_other_runs else []


def _unheard(pieces: Sequence[Piece], first: Piece) -> Unheard | None:
    """Only the piece that begins the flight can have missed its start."""
    witnesses = _witness_of_other_runs(pieces)
    others = (witnesses[0].record.unheard if witnesses else None) or Unheard()
    own = first.record.unheard or Unheard()
    unheard = replace(others, before_start_s=own.before_start_s)
    return None if unheard == Unheard() else unheard


def _extremes(pieces: Sequence[Piece], first: Piece) -> tuple[Extreme, ...]:
    """Only the first piece saw the start, however hot the metal was when another one opened."""
    return farthest(
        extreme
        for piece in pieces
        for extreme in piece.record.extremes
        if piece is first or extreme.quantity != Quantity.HOT_START
    )


def _spans_of(model: PackedModel, area: PackedArea, pieces: Sequence[Piece]) -> tuple[Span, ...]:
    """Return where to take the area's cycles from. A piece of an older model may lack the area."""
    having = [piece for piece in pieces if area.name in piece.record.areas]
    # Outages are timed on the grid, so the samples may have stopped up to a step earlier.
    lead_s = 0.0 if area.on_grid else model.definition.step_s
    return choose_spans(having, model.channels_of(area), lead_s)


def _unbridged_s(model: PackedModel, spans: Sequence[Span]) -> float:
    """Return the length of those gaps between spans that are too long to be bridged."""
    definition = model.definition
    gaps_s = [later.from_s - earlier.to_s for earlier, later in pairwise(spans)]
    return sum(x for x in gaps_s if x > definition.channels[definition.run.channel].max_gap_s)


def _lost_s(
    model: PackedModel, area: PackedArea, spans: Sequence[Span], whole: Sequence[Span]
) -> float:
    lost_s = _unbridged_s(model, spans)
    beyond_spans_s = (spans[0].from_s - whole[0].from_s) + (whole[-1].to_s - spans[-1].to_s)
    if beyond_spans_s > 2 * CLOCK_SLACK_S:
        lost_s += beyond_spans_s
    for span in spans:
        of_channels_s = sum(
            span.piece.unmeasured_s(name, span.from_s, span.to_s, is_defaulted=False)
            for name in model.channels_of(area)
        )
        unseen_s = min(of_channels_s, span.piece.record.areas[area.name].lost_s)
        if area.on_grid and span is not spans[0]:
            unseen_s += _still_cold_s(span)
        lost_s += min(unseen_s, span.to_s - span.from_s)
    return lost_s


def _still_cold_s(span: Span) -> float:
    """Return for how long the span's temperatures are wrong, if its piece has no trace."""
    piece = span.piece
    if not piece.is_start_lost or piece.seams:
        return 0.0
    return max(piece.start_s + _WARMING_S - span.from_s, 0.0)


def _channel(model: PackedModel, name: str, pieces: Sequence[Piece]) -> ChannelQuality:
    spans = choose_spans(pieces, [name])
    qualities = [x.record.channels[name] for x in pieces if name in x.record.channels]

    def unmeasured_s(taken: Sequence[Span], is_defaulted: bool) -> float:
        return sum(x.piece.unmeasured_s(name, x.from_s, x.to_s, is_defaulted) for x in taken)

    # An area takes all its channels from one piece at a time. So it may have to make do with this
    # channel's default, although another piece measured it.
    readers = [area for area in model.areas if name in model.channels_of(area)]
    choices = [spans, *(_spans_of(model, area, pieces) for area in readers)]

    return ChannelQuality(
        rejected=sum(quality.rejected for quality in qualities),
        jumps=sum(quality.jumps for quality in qualities),
        defaulted_s=max(unmeasured_s(taken, is_defaulted=True) for taken in choices),
        lost_s=unmeasured_s(spans, is_defaulted=False) + _unbridged_s(model, spans),
        digest=max((quality.digest for quality in qualities), default=0),
    )


def _flags(pieces: Sequence[Piece], whole: Sequence[Span], is_data_lost: bool) -> tuple[str, ...]:
    flags = {flag for piece in pieces for flag in piece.record.flags} - _FLAGS_WORKED_OUT_AGAIN
    flags |= _FLAGS_OF_THE_START.intersection(whole[0].piece.record.flags)
    flags |= _FLAGS_OF_THE_END.intersection(whole[-1].piece.record.flags)
    if is_data_lost:
        flags.add(Flag.DATA_LOST)
    if _witness_of_other_runs(pieces):
        flags.add(Flag.UNHEARD_TIME)
    if len(pieces) > 1:
        flags.add(Flag.SPLICED)
    return tuple(sorted(map(str, flags)))


def _exceedances(pieces: Sequence[Piece]) -> tuple[Exceedance, ...]:
    """Return every piece's, but only once where two pieces saw the same peak."""
    kept: list[Exceedance] = []
    for piece in pieces:
        for own in piece.record.exceedances:
            shifted = replace(own, peak_time_s=own.peak_time_s + piece.shift_s)
            if not any(_are_one_peak(shifted, other) for other in kept):
                kept.append(shifted)
    return tuple(kept)


def _are_one_peak(one: Exceedance, other: Exceedance) -> bool:
    is_at_one_time = abs(one.peak_time_s - other.peak_time_s) <= CLOCK_SLACK_S
    return one.limit == other.limit and is_at_one_time and one.peak == other.peak


def _packed_outline(pieces: Sequence[Piece]) -> bytes:
    first, *others = sorted(pieces, key=lambda piece: piece.start_s)
    outline = first.record.outline
    for piece in others:
        outline = join_outlines(outline, piece.record.outline, piece.start_s - first.start_s)
    return pack_outline(outline)

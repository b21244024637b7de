"""A shipped model takes over from its released edition, and from no other model."""

import zlib
from dataclasses import replace

import msgpack
import pytest

from lumon import LumonError, UsageMonitor
from lumon.lifing.fits.engine.plan import plan_definition
from lumon.lifing.fits.toml_draft import Draft
from lumon.model.editions import count_alike, fingerprints_continued_by
from lumon.model.loading import TABLES
from lumon.usage.snapshot import STATE_FORMAT
from tests.sample_flights import (
    LIGHT_AIRCRAFT,
    SAILPLANE,
    SHIPPED_MODELS,
    TURBOFAN,
    name_of,
    released_edition,
    simulated,
)
from tests.support import two_spool


@pytest.mark.parametrize("model", SHIPPED_MODELS, ids=name_of)
def test_a_shipped_model_adds_only_first_rates_relations_and_a_sheet_to_its_released_edition(model):
    released = released_edition(model)
    assert fingerprints_continued_by(model) >= {model.fingerprint, released.fingerprint}
    assert fingerprints_continued_by(released) == {released.fingerprint}
    assert count_alike(model, released)
    differences = {x for x in model.differences(released) if not x.startswith("materials.sheet.")}
    assert differences - {"relations"} == {
        f"areas.{area}.first_substitute_per_hour" for area in model.definition.areas
    }


def test_any_other_change_makes_another_model():
    longer_life = two_spool({"areas.fan-bore.initiation_life": 99_000})
    assert two_spool().fingerprint not in fingerprints_continued_by(longer_life)
    assert count_alike(two_spool(), longer_life)
    assert not count_alike(two_spool(), two_spool({"areas.fan-bore.gate_mpa": 33}))


def test_the_plan_states_the_first_rates_of_the_model_that_is_fitted_from_it():
    path = TABLES / "plans" / "example-turbofan.toml"
    planned = plan_definition(Draft(path).plain(), path)
    for name, area in TURBOFAN.definition.areas.items():
        assert planned.areas[name].first_substitute_per_hour == area.first_substitute_per_hour


@pytest.mark.parametrize(
    ("model", "mission"),
    [(TURBOFAN, "fighter"), (SAILPLANE, "aerobatics"), (LIGHT_AIRCRAFT, "aerobatics")],
    ids=name_of,
)
@pytest.mark.parametrize("state_format", [1, STATE_FORMAT])
def test_a_state_saved_in_flight_goes_on_under_the_new_edition(model, mission, state_format):
    flight = simulated(model, mission)
    before = flight.between(0, 400)
    after = flight.between(400, 1e9)
    released = UsageMonitor(released_edition(model))
    released.feed(before.time_s, before.channels)
    saved = released.save()
    if state_format == 1:
        saved = in_format_1(saved)
    monitor = UsageMonitor.restore(model, saved)
    (record,) = monitor.feed(after.time_s, after.channels) + monitor.finish()
    whole = flight.record(model)
    # The released edition kept no sketch, so this one begins late.
    assert replace(record, packed_sketch=b"", observations=()) == replace(
        whole, packed_sketch=b"", observations=()
    )


def in_format_1(saved):
    """Return the state as the first release wrote it, without what format 2 adds."""
    document = msgpack.unpackb(saved[4:])
    for added in ("seams", "set_aside", "stuck", "sketcher"):
        del document["state"]["run"][added]
    body = msgpack.packb(document | {"format": 1})
    return zlib.crc32(body).to_bytes(4, "little") + body


def test_the_released_edition_does_not_take_over_from_the_new_one():
    with pytest.raises(LumonError, match="another model"):
        UsageMonitor.restore(released_edition(TURBOFAN), UsageMonitor(TURBOFAN).save())

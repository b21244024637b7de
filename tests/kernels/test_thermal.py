"""Temperatures and stresses beyond Koehl's form, against closed forms and scipy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lumon import ModelError
from lumon.model.faults import refuse
from lumon.model.model import Model
from lumon.model.packing import PackedModel
from lumon.model.schema import Definition
from lumon.model.thermal_checks import thermal_faults
from lumon.usage.metal import Metal
from tests.support import count, two_spool

NODE = {"spool": "hp", "gas": "air", "transfer": [0.001, 0.02, 0.8]}
FLOW = {"speed": [0, 0.5, 1, 1.5], "mass_flow": [0, 0.2, 1, 2.5]}
CURVE = {"speed": [0, 1, 1.5], "temperature_k": [288.15, 800, 1200]}


def engine(nodes, stress=None, step_s=0.5, **thermal):
    document = two_spool().to_document()["definition"]
    area = document["areas"]["turbine-bore"] | {"temperature": "a"}
    document["channels"]["pressure"] = {"unit": "bar", "valid": [0.05, 3], "max_gap_s": 60}
    return Definition.model_validate(
        document
        | {
            "step_s": step_s,
            "thermal": {"intake": "intake", "pressure": "pressure", "flow": {"hp": FLOW}} | thermal,
            "gas": {"air": {"spool": "hp", "curve": CURVE}},
            "nodes": nodes,
            "areas": {"bore": area | {"stress": stress or {"thermal": {"a": 1}}}},
        }
    )


def run(definition, steps, **channels):
    """Each node's and area's series, from a cold start."""
    model = PackedModel(definition)
    series = np.zeros((model.row_count, steps))
    for name, values in channels.items():
        series[model.channel_rows[name]] = values
    Metal.new(model).advance(model, definition.step_s * np.arange(steps), series, 0, steps)
    return {name: series[row] for name, row in (model.node_rows | model.area_rows).items()}


@pytest.mark.parametrize(("intake_k", "bar"), [(288.15, 1.01325), (240, 0.3), (330, 1.6)])
def test_a_node_relaxes_at_the_rate_of_the_mass_flow(intake_k, bar):
    nodes = {"a": NODE | {"share": 0.9}}
    metal_k = run(engine(nodes), 300, n2=85, intake=intake_k, pressure=bar)["a"]
    theta = intake_k / 288.15
    corrected = 0.85 / theta**0.5
    flow = bar / 1.01325 / theta**0.5 * (0.2 + 1.6 * (corrected - 0.5))
    rise_k = 0.9 * theta * (800 - 288.15) * corrected
    kept = (1 - 0.001 - 0.02 * flow**0.8) ** np.arange(1, 301)
    assert metal_k == pytest.approx(intake_k + rise_k * (1 - kept), rel=1e-9)


def test_properties_that_vary_follow_the_differential_equation():
    step_s = 0.01
    varying = NODE | {"conductivity_per_k": 2e-3, "capacity_per_k": 1e-3}
    nodes = {
        "a": varying
        | {"transfer": [0.1 * step_s, 0, 1], "conduction": {"b": [0.05 * step_s, 0, 1]}},
        "b": varying | {"transfer": [0, 0, 1], "conduction": {"a": [0.02 * step_s, 0, 1]}},
    }
    found = run(engine(nodes, step_s=step_s), 6000, n2=100, intake=288.15, pressure=1)

    def rates(_, metal_k):
        a, b = metal_k - 288.15
        flux = (1 + 2e-3 * (a + b) / 2) * (a - b)
        return (0.1 * (511.85 - a) - 0.05 * flux) / (1 + 1e-3 * a), 0.02 * flux / (1 + 1e-3 * b)

    times_s = step_s * np.arange(1, 6001)
    exact = solve_ivp(rates, (0, 60), [288.15, 288.15], t_eval=times_s, rtol=1e-9).y
    assert np.abs([found["a"], found["b"]] - exact).max() < 0.15  # Euler's error, of 400 K


@pytest.mark.parametrize("seed", range(20))
def test_the_metal_stays_between_its_airs_whatever_the_input_and_the_laws(seed):
    rng = np.random.default_rng(seed)

    def law():
        return [*(10 ** rng.uniform(-4, 3, 2)), rng.uniform(0, 4)]

    nodes = {
        name: NODE
        | {"lead": law(), "transfer": law(), "conduction": {x: law() for x in "abc" if x != name}}
        | {key: rng.uniform(-0.01, 0.01) for key in ("conductivity_per_k", "capacity_per_k")}
        for name in "abc"
    }
    channels = {
        "n2": rng.choice([-5, 0, 1e-300, 60, 100, 1e4], 500),
        "intake": rng.uniform(190, 400, 500),
        "pressure": rng.choice([0, 0.05, 1, 1e3], 500),
    }
    found = run(engine(nodes), 500, **channels)
    for name in nodes:
        assert ((found[name] >= 190) & (found[name] <= 1200 * 400 / 288.15)).all()


def test_expansion_and_softening_scale_the_thermal_stress_alone():
    stress = {
        "constant": -576.3,
        "centrifugal": {"hp": 700},
        "thermal": {"a": 2},
        "expansion": {"above_k": [400, 600], "factor": [1.1, 1.3]},
        "softening": {"node": "a", "per_k": 4e-4},
    }
    found = run(engine({"a": NODE}, stress), 3000, n2=100, intake=288.15, pressure=1)
    assert found["a"][-1] == pytest.approx(800)
    stretch_k = (400 - 288.15) + 1.1 * 200 + 1.3 * 200
    assert found["bore"][-1] == pytest.approx(700 + 2 * stretch_k * (1 - 4e-4 * 511.85))


def test_without_a_time_constant_a_pause_cools_as_if_it_had_been_recorded():
    nodes = {"a": NODE | {"transfer": [2e-4, 0.02, 0.8]}}
    model = Model(engine(nodes), {})
    time_s = np.arange(0, 3000, 0.5)
    n2 = np.interp(time_s % 2000, [0, 20, 60, 500, 540], [0, 0, 100, 100, 0])
    channels = {"n1": n2, "n2": n2, "intake": 0 * n2 + 280, "pressure": 0 * n2 + 0.9}
    is_heard = (time_s < 600) | (time_s >= 2000)
    whole = count(model, time_s, channels)
    paused = count(model, time_s[is_heard], {k: x[is_heard] for k, x in channels.items()})
    assert whole[1].areas["bore"].cycles["low"].min() > 450  # still warm
    assert paused[1].areas["bore"].cycle_matrix() == pytest.approx(
        whole[1].areas["bore"].cycle_matrix()
    )


def test_a_pressure_keeps_its_value_at_rest_and_starts_at_sea_level():
    model = PackedModel(engine({"a": NODE}))
    row = model.channel_rows["pressure"]
    assert row not in model.rest_values
    assert model.channel_rules["unknown"][row] == pytest.approx(1.01325)


@pytest.mark.parametrize(
    ("node", "thermal", "said"),
    [
        ({"transfer": [0.1, -0.01, 1]}, {}, "nodes.a.transfer: is negative at some flow"),
        ({}, {"pressure": "intake"}, "must have a unit of pressure"),
        ({}, {"flow": {"ip": FLOW}}, "there is no spool 'ip'"),
    ],
)
def test_what_cannot_be_stepped_is_refused(tmp_path, node, thermal, said):
    with pytest.raises(ModelError, match=said):
        refuse(tmp_path, thermal_faults(engine({"a": NODE | node}, **thermal)))

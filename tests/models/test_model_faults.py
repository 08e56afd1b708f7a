"""Options and users' functions that once changed a result in silence."""

import itertools

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, MONTEREY, VELOCITIES
from helpers import config, fit, isotropic, plug

import mcinv
from mcinv import InputError, forward
from mcinv.compiled import tracing
from mcinv.compiled.random import named_seed, new_stream
from mcinv.models.kernel import State
from mcinv.posterior.prior_draws import possible_prior
from mcinv.problem import Plan

MODULUS = {"lognormal": {"median": 20, "sigma": 0.5}}
SHALE = pd.read_csv(VELOCITIES).query("sample == 6")
OPTIONS = {
    "ti": {"model": {"symmetry": "ti"}},
    "orthorhombic": {"model": {"symmetry": "orthorhombic"}},
    "velocity": {"model": {"form": "velocity"}},
    "spectrum": {"model": {"closure": "spectrum"}},
    "exponential": {"model": {"closure": "exponential"}},
    "stretched": {"model": {"closure": "stretched"}},
    "per-axis": {"model": {"tensor": "per_axis"}},
    "cubic": {"model": {"tensor": "cubic"}},
    "separate plugs": {"model": {"plugs": "separate"}},
    "range": {"model": {"pressure_range": [10, 40]}},
    "reference": {"model": {"reference_pressure": 12}},
    "gassmann": {"fluid": {"substitution": "gassmann"}},
    "unrelaxed": {"fluid": {"substitution": "unrelaxed"}},
    "static": {"table": {"E_static [GPa]": [20.0, 21, 22, 23, 24]}},
}
PAIRS = [
    pair
    for pair in itertools.combinations(OPTIONS, 2)
    if len({(section, *keys) for name in pair for section, keys in OPTIONS[name].items()}) == 2
]


def plan_with(*names):
    sections = {"model": {"name": "stress_sensitivity"}, "fluid": dict(BRINE), "table": {}}
    for name in names:
        for section, keys in OPTIONS[name].items():
            sections[section] |= keys
    return Plan.read(
        config(SHALE.assign(**sections["table"]), sections["model"], MONTEREY, fluid=sections["fluid"])
    )


def behaviour(plan):
    """What the options make of the data, and what is said of them."""
    problem = plan.problem(0)
    values = {each.name: each.prior.centre * 1.02 for each in problem.free} | {"K_mineral": 200.0}
    for each in problem.free:
        if each.name == "C55_top":
            values[each.name] *= values[each.prior.parent]
    names = [quantity.name for quantity in problem.quantities]
    laws = [
        each.predict(each.parameter_rows(values))[each.arrays.points["row"]].tolist()
        for each in (problem, problem.reported_law)
    ]
    return names, laws, problem.constants, plan.notes


@pytest.mark.parametrize("pair", PAIRS, ids=" + ".join)
def test_each_pair_of_options_is_used_or_refused_with_its_reason(pair):
    try:
        plan = plan_with(*pair)
    except InputError as error:
        keys = [key for name in pair for keys in OPTIONS[name].values() for key in keys]
        assert any(key in str(error) for key in keys) and len(str(error)) > 60
        return
    assert np.isfinite(behaviour(plan)[1]).all()
    for name, other in (pair, pair[::-1]):
        # Naming the closure that is the default beside the other option changes nothing, and is no fault.
        if name not in plan.title or name not in ("spectrum", "exponential"):
            try:
                assert repr(behaviour(plan)) != repr(behaviour(plan_with(other))), f"{name} is ignored"
            except InputError:
                continue


def loaded(name, deviatoric):
    table = plug(name).rename(columns={"pressure [MPa]": "confining_pressure [MPa]"})
    return table.assign(**{"deviatoric_stress [MPa]": deviatoric})


def test_a_samples_draws_do_not_depend_on_the_other_samples():
    alone = fit(loaded("a", 0.0))
    others = [loaded("triaxial", np.linspace(0, 20, 8)), loaded("short", 0.0)[:4], loaded("jitter", 0.01)]
    together = fit(pd.concat([*others, loaded("a", 0.0)]))
    assert alone["a"].posterior.keys() == together["a"].posterior.keys()
    for name, draws in alone["a"].posterior.items():
        np.testing.assert_array_equal(draws, together["a"].posterior[name])
    assert "A111" in together["triaxial"].posterior
    assert together["jitter"].posterior.keys() == alone["a"].posterior.keys()


def test_a_gauges_jitter_is_noted():
    assert any("their mean is taken" in note for note in Plan.read(config(loaded("a", 0.01))).notes)


def test_a_users_model_may_have_capitals_in_its_name():
    @mcinv.model(priors={"K_inf": MODULUS, "mu_inf": MODULUS})
    def MacBeth(pressure, K_inf, mu_inf):
        return K_inf / (1 + np.exp(-pressure / 9)), mu_inf / (1 + np.exp(-pressure / 9))

    assert "MacBeth" in Plan.read(config(plug(), "MacBeth")).title


def test_a_trace_that_differs_from_its_function_is_refused(monkeypatch):
    monkeypatch.setitem(tracing._REAL, "tanh", lambda x: x)
    with pytest.raises(InputError, match=r"in curved: compiled, it gives .* and as Python"):

        @mcinv.model(priors={"K_0": MODULUS})
        def curved(pressure, K_0):
            return K_0 * np.tanh(pressure / 10), K_0


def test_each_row_gives_a_users_model_its_own_fluid():
    @mcinv.model(priors={"mu_0": MODULUS})
    def softened(pressure, K_fluid, fluid_density, mu_0):
        return 10 + 0.01 * pressure, mu_0 + K_fluid + 10 * fluid_density

    fluids = [
        {"K_fluid [GPa]": 1.0, "fluid_density [g/cm3]": 0.8},
        {"K_fluid [GPa]": 3.0, "fluid_density [g/cm3]": 1.1},
    ]
    table = pd.concat([plug().assign(porosity=0.1, **fluid) for fluid in fluids])
    table = table.rename(columns={"density [g/cm3]": "dry_density [g/cm3]"})
    problem = Plan.read(config(table, "softened", fluid={"substitution": "gassmann"})).problem(0)
    rows = problem.parameter_rows({each.name: each.prior.centre for each in problem.free})
    assert {round(problem.model.medium(rows, state).shear.item(), 9) for state in problem.states} == {29, 34}


def test_a_users_anisotropic_loss_is_never_negative():
    @mcinv.model(priors={"coupling": {"normal": {"mean": 0, "sd": 2}}})
    def lossy(frequency, coupling):
        return {"C11": 40 + 1j, "C33": 30 + 1j, "C44": 10 + 0j, "C66": 12 + 0j, "C13": 10 + 1j * coupling}

    table = pd.DataFrame({"frequency [Hz]": [1, 10], "E_0 [GPa]": [25.0, 25.1]})
    problem = Plan.read(config(table, "lossy")).problem(0)
    rows = possible_prior(problem.target, new_stream(named_seed(1)), 500).rows
    coupling = problem.model.medium(rows, State(frequency=1)).stiffness.m13.imag
    assert 0.9 < np.abs(coupling).max() < 1.001


@pytest.mark.parametrize(
    ("name", "why"),
    [("strain_axial", "load path"), ("K_static", "static factors"), ("permeability", "empirical")],
)
def test_a_stiffness_gives_only_what_a_stiffness_can(name, why):
    with pytest.raises(InputError, match=why):
        forward.measure(name, isotropic(20, 15), 2.3)


def test_a_deviatoric_stress_is_a_state(sandstone):
    by_difference = sandstone.predict("v33", at={"confining_pressure": 10, "deviatoric_stress": 15})
    by_total = sandstone.predict("v33", at={"confining_pressure": 10, "axial_stress": 25})
    assert by_difference["median"].item() == by_total["median"].item()
    change = sandstone.predict("v33", at={"confining_pressure": 10}, to={"deviatoric_stress": 15})
    assert change["q05"][0] > 0


def test_the_advice_for_dry_and_saturated_sweeps_works():
    runs = [
        plug().assign(**{"frequency [Hz]": hz, "fluid": fluid})
        for hz in (1, 1e6)
        for fluid in ("dry", "water")
    ]
    with pytest.raises(InputError, match=r"group_by: \[saturation\]"):
        Plan.read(config(pd.concat(runs), "dispersive_stress_sensitivity"))
    plan = Plan.read(config(pd.concat(runs), "dispersive_stress_sensitivity", {"group_by": ["saturation"]}))
    assert plan.table.names == ["a saturation=0", "a saturation=1"]

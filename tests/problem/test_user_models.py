import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from experiments import BRINE, MONTEREY, VELOCITIES
from helpers import (
    CONFIGS,
    PRESSURES,
    ROOT,
    assert_recovers,
    cli,
    config,
    disagreement,
    fit,
    plug,
    velocity_table,
    write_job,
)
from scipy import special

import mcinv
from mcinv.problem import Plan


def around(median, sigma=1):
    return {"lognormal": {"median": median, "sigma": sigma}}


POWER = {"K_1": around(15), "mu_1": around(15), "n": {"uniform": {"low": 0, "high": 0.5}}}
TABLE = velocity_table(12 * PRESSURES**0.1, 13 * PRESSURES**0.1).assign(porosity=0.15)
SOURCE = f"""
import numpy as np
import mcinv

@mcinv.model(priors={POWER})
def hertz(pressure, K_1, mu_1, n):
    gain = np.exp(n * np.log(pressure))
    return K_1 * gain, mu_1 * gain
"""


@pytest.fixture(autouse=True)
def hertz():
    exec(SOURCE, {})


def test_our_own_law_written_as_a_function_gives_the_same_posterior():
    slope = {"normal": {"mean": 0.001, "sd": 0.003}}
    priors = {
        "K_drys": around(20),
        "mu_drys": around(14),
        "theta_c": around(1000, 1.5),
        "theta_c_mu": around(600, 1.5),
    }
    priors |= {"phi_c0": around(5e-4, 2), "slope_K": slope, "slope_mu": slope}

    @mcinv.model(priors=priors)
    def shapiro(pressure, K_drys, mu_drys, theta_c, theta_c_mu, phi_c0, slope_K, slope_mu):
        phi_c = phi_c0 * np.exp(-theta_c / K_drys / 1000 * pressure)
        return K_drys / (1 - slope_K * pressure + theta_c * phi_c), mu_drys / (
            1 - slope_mu * pressure + theta_c_mu * phi_c
        )

    ours, theirs = fit(plug(), priors=priors), fit(plug(), "shapiro")
    assert max(disagreement(ours["a"].posterior[name], theirs["a"].posterior[name]) for name in priors) < 4.5
    assert mcinv.compare([ours, theirs]).tables["comparison"].probability[0] == pytest.approx(0.5, abs=0.06)


def test_it_fits_predicts_substitutes_simulates_and_is_studied(tmp_path):
    result = fit(TABLE, "hertz")
    assert_recovers(result["a"], {"K_1": 12, "mu_1": 13, "n": 0.1, "K": 12 * 20**0.1})
    dry, wet = result.predict(
        "vp", at={"pressure": 25, "saturation": [0, 1], "K_fluid": 2.25, "fluid_density": 1}
    )["median"]
    assert dry == pytest.approx(np.sqrt((12 + 4 / 3 * 13) * 25**0.1 / 2.25), rel=0.01) and wet > dry
    assert "vp R factor" in {*result.predict("vp", at={"pressure": 20}, to={"pressure": 30}).quantity}
    data, _ = mcinv.simulate(
        config(TABLE, "hertz"), pd.Series({"K_1": 12, "mu_1": 13, "n": 0.1}), noise=False
    )
    np.testing.assert_allclose(data["vs [km/s]"], np.sqrt(13 * PRESSURES**0.1 / 2.25))
    study = mcinv.study(config(TABLE, "hertz", study={"calibration": {"simulations": 40}}), progress=False)
    assert (study.tables["calibration"].verdict == "pass").all()
    result.report(tmp_path / "r.html")


def test_a_stiffness_may_be_a_matrix_or_a_dict_and_its_symmetry_is_found():
    priors = {"C33_1": around(35), "C44_1": around(12), "stretch": around(1.2, 0.3), "power": around(0.02)}

    def constants(pressure, C33_1, C44_1, stretch, power):
        c33, c44 = C33_1 * pressure**power, C44_1 * pressure**power
        return {"C11": c33 * stretch, "C33": c33, "C44": c44, "C66": c44 * stretch, "C13": c33 - 2 * c44}

    @mcinv.model(priors=priors)
    def matrix(pressure, C33_1, C44_1, stretch, power):
        entries, c = constants(pressure, C33_1, C44_1, stretch, power), np.zeros((6, 6))
        c[0, 0] = c[1, 1] = entries["C11"]
        c[2, 2], c[3, 3], c[4, 4], c[5, 5] = entries["C33"], entries["C44"], entries["C44"], entries["C66"]
        c[0, 1], c[0, 2], c[1, 2] = entries["C11"] - 2 * entries["C66"], entries["C13"], entries["C13"]
        return c

    mcinv.model(priors=priors)(constants)
    table = pd.read_csv(VELOCITIES).query("sample == 6")
    first, second = (fit(table, name, MONTEREY, fluid=BRINE) for name in ("matrix", "constants"))
    assert first.config["model"]["symmetry"] == "ti" and first.converged
    np.testing.assert_allclose(first["6"].posterior["epsilon"], (second["6"].posterior["stretch"] - 1) / 2)


def test_a_complex_modulus_fits_a_loss():
    @mcinv.model(
        priors={
            "M_0": around(10),
            "M_inf": around(10),
            "tau": around(1e-2, 3),
            "alpha": {"uniform": {"low": 0, "high": 0.9}},
        }
    )
    def relaxing(frequency, M_0, M_inf, tau, alpha, nu=0.2):
        young = M_inf + (M_0 - M_inf) / (1 + (2j * np.pi * frequency * tau) ** (1 - alpha))
        return young / (3 - 6 * nu), young / (2 + 2 * nu)

    (sample,) = fit(CONFIGS / "data" / "spectrum.csv", "relaxing")
    assert_recovers(sample, {"M_0": 12, "M_inf": 16, "tau": 5e-3, "alpha": 0.3})


def test_properties_and_total_stresses_reach_the_function():
    @mcinv.model(priors={"K_1": around(15), "biot": 0.5})
    def with_properties(confining_pressure, pore_pressure, porosity, clay, K_1, biot):
        return K_1 * (1 - porosity - clay) + confining_pressure - biot * pore_pressure, 10.0

    table = pd.DataFrame(
        {"Pc [MPa]": [10, 30], "Pp [MPa]": [2, 20], "K [GPa]": np.nan, "porosity": 0.1, "clay": 0.4}
    )
    assert mcinv.simulate(config(table, "with_properties"), {"K_1": 10}, noise=False)[0][
        "K [GPa]"
    ].tolist() == [14, 25]


def branching(pressure, a):
    if pressure > 10:
        return a, a
    return a, 2 * a


def foreign(pressure, a):
    gain = special.erf(pressure)
    return a * gain, a


def misspelt(pressure, a):
    return a * np.exp(presure), a  # noqa: F821


@pytest.mark.parametrize(
    ("function", "line", "said"),
    [
        (branching, 1, "`if pressure > 10:`.*np.where"),
        (foreign, 1, "erf cannot be compiled"),
        (misspelt, 1, "presure"),
        (lambda pressure, a: a, 0, "returns 1 value"),
        (lambda presure, a: (a, a), 0, "Did you mean 'pressure'"),
        (lambda pressure, a: (a * np.random.rand(), a), 0, "random"),
    ],
)
def test_what_cannot_be_compiled_is_shown_at_its_line(function, line, said):
    place = re.escape(f"{__file__}, line {function.__code__.co_firstlineno + line}")
    with pytest.raises(mcinv.InputError, match=f"{place}.*{said}"):
        mcinv.model(priors={"a": around(10)})(function)


def test_a_redefinition_takes_effect_and_leaves_an_earlier_result_its_own_equations():
    before = fit(TABLE, "hertz")
    predicted = before.predict("vp", at={"pressure": 20})
    exec(SOURCE.replace("return K_1 * gain", "return 2 * K_1 * gain"), {})
    assert_recovers(fit(TABLE, "hertz")["a"], {"K_1": 6})
    pd.testing.assert_frame_equal(mcinv.load(before.path).predict("vp", at={"pressure": 20}), predicted)


def test_only_the_flag_runs_code_and_a_result_summarises_without_it(tmp_path):
    job, models, result = write_job(tmp_path, TABLE), tmp_path / "laws.py", tmp_path / "job.h5"
    job.write_text(job.read_text().replace("stress_sensitivity", "hertz"))
    models.write_text(SOURCE)
    assert "--models" in cli("run", job, status=2).stderr
    cli("run", job, "--models", models)
    assert "K_1" in cli("summary", result).stdout and "No sample has charts" in cli("report", result).stdout
    assert "--models FILE.py" in cli("predict", result, "--at", "pressure=20", status=2).stderr
    cli("predict", result, "--at", "pressure=20", "--models", models)
    models.write_text(SOURCE.replace("mu_1 * gain", "mu_1"))
    assert (
        "other equations"
        in cli("predict", result, "--at", "pressure=20", "--models", models, status=2).stderr
    )
    models.write_text("x = (")
    assert "laws.py, line 1" in cli("check", job, "--models", models, status=2).stderr


def test_a_worker_that_never_saw_the_function_gives_the_same_draws():
    plan = Plan.read(config(TABLE, "hertz"))
    script = "import pickle, sys; from mcinv.running.fit import Job; "
    script += "print(Job(pickle.load(sys.stdin.buffer)).fit(0).draws[0].mean())"
    shown = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(plan.part(0, 1)), capture_output=True, check=True
    )
    assert float(shown.stdout) == fit(TABLE, "hertz")["a"].posterior["K_1"].mean()


def test_the_fingerprint_that_result_files_hold_does_not_change():
    assert Plan.read(config(TABLE, "hertz")).function == {"model_fingerprint": "2a49010c8f54b1c1"}


def test_a_model_of_the_package_can_be_one_such_function_in_one_file(tmp_path):
    shutil.copytree(ROOT / "mcinv", tmp_path / "mcinv")
    (tmp_path / "mcinv" / "models" / "flat.py").write_text(
        "from ..posterior.priors import lognormal\nfrom .user_model import model_of\nfrom .user_law import "
        "traced\n"
        "class Flat(model_of(traced(lambda pressure, K_0: (K_0 + pressure, K_0), 'flat', {'K_0': "
        "lognormal(9, 1)}, {}))):\n"
        "    name = 'flat'\n"
    )
    job = write_job(tmp_path, TABLE)
    job.write_text(job.read_text().replace("stress_sensitivity", "flat"))
    assert "lognormal(median 9, sigma 1)" in cli("check", job, cwd=tmp_path).stdout

"""A user's program, written against release 0.1.0. It uses every public function, flag and config key.

It must keep working as it stands, so it is never edited. It writes into the current folder.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

import mcinv
from mcinv import figures, forward
from mcinv.cli import main

QUICK = {"backend": "native", "seed": 3, "chains": 4, "draws": 100, "target_ess": 50, "max_evaluations": 5e7}
PLUGS = {
    "data": {"file": "sand/data/sandstones.csv"},
    "model": {"name": "stress_sensitivity"},
    "sampler": QUICK,
}


def shell(line):
    """Runs a command line, and returns what it printed."""
    sys.argv, printed = ["mcinv", *line.split()], io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            main()
        except SystemExit as finished:
            assert finished.code in (0, None), (line, finished.code)
    return printed.getvalue()


def save(name, config):
    Path(name).write_text(json.dumps(config))


def few_plugs(count=3):
    table = pd.read_csv("sand/data/sandstones.csv")
    return table[table["sample"].isin(table["sample"].unique()[:count])]


def command_line(address):
    assert mcinv.__version__ in shell("--version") and "predict" in shell("--help") and shell("run -h")
    shell("init sand --example sandstones")
    shell("init shale")
    shell("init spectrum --example cole_cole")
    few_plugs(1).to_csv("one.csv", index=False)
    shell("init own --data one.csv")
    assert "theta_c" in shell("check own/config.yaml") and "properties" in json.loads(shell("schema"))
    save("one.yaml", PLUGS | {"data": {"file": "one.csv"}, "output": "one.h5"})
    shell("run one.yaml")
    shell("run one.yaml -o one.h5 --workers 1 --overwrite --restart")
    save("other.yaml", PLUGS | {"data": {"file": "one.csv"}, "model": {"name": "empirical", "D": "separate"}})
    shell(f"run other.yaml --output other.h5 --scheduler {address}")
    assert "theta_c" in shell("summary one.h5")
    tables = "--csv t.csv --xlsx t.xlsx --overwrite"
    shell(f"summary one.h5 {tables}")
    assert {"sample", "quantity", "median", "q05", "q95", "r_hat", "flags"} <= {*pd.read_csv("t.csv")}
    shell("report one.h5 -o one.html --sample A01 --figures pictures --format svg --workers 1 --overwrite")
    assert list(Path("pictures").rglob("*.svg"))
    shell(f"predict one.h5 vp vs --at pressure=10,20 --measured --sample A01 {tables}")
    assert len(pd.read_csv("t.csv")) == 4
    assert "R factor" in shell("predict one.h5 vp --at pressure=10 --to pressure=20")
    assert "pressure change" in shell("predict one.h5 vp --at pressure=10 --observed 0.5% --error 0.1%")
    shell(
        "simulate one.yaml -o s.csv --set theta_c=1500 --count 2 --seed 4 "
        "--noise --truth truth.csv --overwrite"
    )
    assert pd.read_csv("truth.csv")["theta_c"].tolist() == [1500, 1500]
    assert "vp" in shell("simulate one.yaml --no-noise")
    shell(f"compare one.h5 other.h5 -o compared.h5 {tables}")
    save("study.yaml", PLUGS | {"data": {"file": "one.csv"}, "study": {"sensitivity": {}}})
    shell(f"study study.yaml -o study.h5 --workers 1 --scheduler {address} --overwrite --restart")
    Path("fits.csv").write_text(
        "sample,A_p [km/s],B_p [km/s],A_s [km/s],B_s [km/s],D [1/MPa]\na,5,0.6,3.2,0.3,0.02\n"
    )
    shell(f"convert fits.csv --density 2.6 {tables}")
    assert pd.read_csv("t.csv")["theta_c"].item() > 0


def results(client):
    config = PLUGS | {"data": {"file": few_plugs()}}
    result = mcinv.run(
        config, "three.h5", workers=2, scheduler=client, overwrite=True, restart=True, progress=False
    )
    assert isinstance(result, mcinv.Result) and result.converged and len(result) == 3
    assert result.samples == [sample.name for sample in result] and result.path == Path("three.h5")
    assert result.config["model"]["name"] == "stress_sensitivity" and "theta_c" in repr(result)
    sample = result["A01"]
    assert sample.status == "ok" and sample.posterior["theta_c"].shape == (4, 100)
    assert all(verdict == (verdict.kind, verdict.subject, verdict.text) for verdict in sample.verdicts)
    assert "theta_c" in sample.to_arviz().posterior and len(result.summary()) > 30
    at = {"pressure": 10}
    assert len(result.predict(quantities="vp", at=at, samples="A01", measured=True)) == 1
    assert "vp change" in result.predict(["vp"], at=at, to={"pressure": 20})["quantity"].tolist()
    assert len(result.stress_change(quantity="vp", at=at, observed=0.005, error=0.001, samples=["A01"])) == 1
    result.report(path="three.html", samples=["A01"], overwrite=True)
    result.save(path="copy.h5", overwrite=True)
    for draw in (figures.fit, figures.residuals, figures.prior_and_posterior, figures.corner, figures.ranks):
        assert draw(sample).axes
    assert figures.intervals(result=result, quantities="theta_c").axes
    assert figures.against(result=result, quantities=["phi_c0"], column="porosity").axes
    result.close()
    with mcinv.load(path="copy.h5") as copy, mcinv.Result("one.h5") as one:
        assert copy.samples == ["A01", "A02", "A03"]
        compared = mcinv.compare(results=[one, "other.h5"], output="compared.h5", overwrite=True)
    assert compared.kind == "comparison" and mcinv.Study("compared.h5").statements == compared.statements
    data, truth = mcinv.simulate(config=PLUGS, parameters={"slope_K": 1e-3}, count=2, seed=1, noise=False)
    assert data["sample"].nunique() == len(truth) == 24 and (truth["slope_K [1/MPa]"] == 1e-3).all()
    try:
        mcinv.run({"data": {}})
    except mcinv.InputError:
        return
    raise AssertionError("a config with no file was run")


def fit(data, model, **sections):
    result = mcinv.run({"data": data, "model": model, "sampler": QUICK, **sections}, progress=False)
    assert all(sample.status != "failed" for sample in result)
    return result


def tables():
    rows = "; a remark\nup|5|20|4410|2,92|x\nup|10|30|4560|3,02|x\nup|20|20|4680|-1|x\nup|30|20|4720|3,13|x\n"
    Path("raw.txt").write_text(rows + "up|40|20|4750|3,15|x\nup|50|20|9000|3,16|x\n", encoding="cp1251")
    pd.DataFrame({"Core": ["P1"], "Wet": [2.25], "Lab": ["x"]}).to_excel(
        "plugs.xlsx", sheet_name="s", index=False
    )
    reading = {
        "names": ["run", "load", "temperature", "vp", "vs", "remark"],
        "columns": {"pressure": "load"},
        "units": {"pressure": "MPa", "vp": "m/s", "vs": "km/s"},
        "ignore": ["remark"],
        "constants": {"sample": "P1"},
        "missing": [-1],
        "encoding": "cp1251",
        "delimiter": "|",
        "decimal": ",",
        "comment": [";"],
    }
    samples = {"file": "plugs.xlsx", "sheet": "s", "columns": {"density": "Wet"}, "ignore": ["Lab"]}
    shared = {"samples": samples, "group_by": ["run"], "pool": ["temperature"], "leg": "loading"}
    shared["exclude"] = [{"sample": "P1", "column": "vp", "line": 7, "pressure": "50 MPa"}]
    for data in ({"file": "raw.txt", **reading}, {"file": [{"file": "raw.txt", **reading}]}):
        assert fit(data | shared, {"name": "stress_sensitivity"}).samples == ["P1 run=up"]


def models():
    one = {"file": "one.csv"}
    priors = {
        "K_drys": {"normal": {"mean": 25, "sd": 10}},
        "mu_drys": {"uniform": {"low": 5, "high": "60 GPa"}},
        "theta_c": {"lognormal": {"median": 1000, "sigma": 1.5}},
        "phi_c0": {"loguniform": {"low": 1e-6, "high": 0.01}},
        "slope_K": {"fixed": 1e-3},
    }
    noise = {"distribution": "student_t", "degrees_of_freedom": 4, "vp": {"scatter": "0.3%", "offset": "1%"}}
    fluid = {"density": 1.03, "bulk_modulus": 2.5, "mineral_modulus": 37, "substitution": "gassmann"}
    law = {"name": "stress_sensitivity", "form": "velocity"}
    assert "theta_c" in {
        *fit(one, law, priors=priors, noise=noise, fluid=fluid, keep="summaries").summary()["quantity"]
    }
    fit(one, law, sampler=QUICK | {"backend": "emcee", "max_evaluations": 50_000})
    shale = pd.read_csv("shale/data/monterey_velocities.csv").query("sample == 4560").assign(density=2.04)
    layered = {"symmetry": "ti", "tensor": "isotropic", "stress": "mean", "reference_pressure": 10}
    sample = fit({"file": shale}, {"name": "stress_sensitivity", **layered})["4560"]
    assert figures.anisotropy(sample).axes and figures.angles(sample).axes
    bins = {
        "spectrum": "binned",
        "bins": 10,
        "aspect_range": [1e-5, 0.02],
        "smoothness": 1,
        "scheme": "dilute",
    }
    pores = {"name": "kuster_toksoz", "minerals": {"clay": "column", "quartz": "rest"}, **bins}
    assert figures.spectrum(fit(one, pores)["A01"]).axes
    states = {"confining_pressure": "5 MPa", "axial_stress": "7 MPa"}
    sweep = {
        "file": "spectrum/data/spectrum.csv",
        "constants": states,
        "exclude": [{"frequency": 0.1, **states}],
    }
    assert figures.dispersion(
        fit(sweep, {"name": "cole_cole", "modulus": "E", "relaxations": 1})["spectrum"]
    ).axes


def studies(client):
    variant = {"model": {"form": "velocity"}, "priors": {"slope_mu": 0}, "noise": {"vs": {"offset": "3%"}}}
    variant["fluid"] = {"substitution": "none"}
    candidate = variant | {"pressure": [5, 10, 20, 40], "frequency": [1e6], "columns": ["vp", "vs"]}
    design = {"candidates": {"new": candidate}, "sample": "A02", "rocks": "prior", "simulations": 5}
    kinds = {
        "calibration": {"simulations": 20, "sample": "A02", "simulate_with": variant},
        "sensitivity": {"quantities": ["theta_c"], "power": 1.1},
        "comparison": {"models": {"as it is": {}, "changed": variant}},
        "population": {"quantities": "theta_c", "trend": "porosity"},
        "design": design | {"quantities": ["theta_c"]},
    }
    for kind, options in kinds.items():
        config = PLUGS | {
            "data": {"file": few_plugs(2 if kind == "comparison" else 4)},
            "study": {kind: options},
        }
        found = mcinv.study(
            config=config,
            output=f"{kind}.h5",
            workers=1,
            scheduler=client,
            overwrite=True,
            restart=True,
            progress=False,
        )
        assert isinstance(found, mcinv.Study) and found.kind == kind and found.path.exists()
        assert len(found.tables[kind]) and found.statements and found.converged in (True, False)
        assert found.figure().axes


def forward_models():
    def close(value, expected):
        np.testing.assert_allclose(value, expected, rtol=1e-9)

    rock = {"K_drys": 25, "mu_drys": 20, "theta_c": 1000, "theta_c_mu": 500, "phi_c0": 3e-4}
    close(
        forward.stress_sensitivity(pressure=20, **rock, slope_K=1e-3, slope_mu=1e-3, form="velocity"),
        [22.197746109, 19.063246597],
    )
    closed = np.diag([40.0, 40, 40, 20, 20, 20]) + np.pad(np.full((3, 3), 35 / 3), (0, 3))
    cracks = {
        "theta_c": (900, 1000, 1100),
        "phi_c0": [1e-4] * 3,
        "slope": 1e-3,
        "W_over_U": 1.1,
        "V_over_U": 0.1,
    }
    stiffness = forward.stressed_stiffness(stress_1=5, stress_2=10, stress_3=20, C_drys=closed, **cracks)
    close(forward.measure(name="vp_45", stiffness=stiffness, density=2.3), 4.4581835044)
    close(forward.thomsen(stiffness=stiffness)["delta"], -0.035562702611)
    close(forward.tsvankin(stiffness=stiffness)["delta_3"], -0.0038226608431)
    three_rocks = forward.stressed_stiffness(
        5, 5, 5, C_drys=closed, theta_c=[900, 1000, 1100], phi_c0=[1e-4] * 3
    )
    close(three_rocks[:, 0, 0], [44.203050729, 43.648357707, 43.131812325])
    fluid = {"K_mineral": 37, "K_fluid": 2.25, "porosity": 0.2}
    close(forward.gassmann(K_dry=15, **fluid), 18.551279961)
    close(forward.brown_korringa(C_dry=stiffness, **fluid)[2, 2], 48.939946099)
    curves = {"A_p": 5, "B_p": 0.6, "A_s": 3.2, "B_s": 0.3, "D": 0.02, "k_p": 1e-3, "k_s": 1e-3}
    close(forward.from_empirical(density=2.6, **curves)["phi_c0"], 0.00051382887433)
    close(
        forward.spheroid_factors(aspect_ratio=0.1, K_host=37, mu_host=44, K_inclusion=2, mu_inclusion=1),
        [3.8634335323, 4.3599116889],
    )
    pores = {"concentrations": [0.1, 0.002, 0.0002], "aspect_ratios": [0.5, 0.01, 0.001]}
    close(
        forward.kuster_toksoz(
            **pores, K_solid=37, mu_solid=44, K_fluid=2.25, pressure=30, scheme="differential"
        ),
        [30.419928176, 31.09007734],
    )
    close(forward.kuster_toksoz(**pores, K_solid=37, mu_solid=44, pressure=30), [24.829710497, 29.778252592])
    close(forward.cole_cole(frequency=10, M_0=5, M_inf=10, tau=0.1, alpha=0.65), 8.332878472 + 0.63202526928j)


if __name__ == "__main__":
    forward_models()
    cluster = LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        command_line(cluster.scheduler_address)
        results(client)
        studies(client)
    tables()
    models()
    print("finished")

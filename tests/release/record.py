"""Writes the fixtures of a release: a tiny result for each kind of fit, and what that release said of it.

Run it once, with the release itself first on the path: python tests/release/record.py FOLDER [KIND...]
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd

import mcinv

EXAMPLES = Path(__file__).resolve().parents[2] / "configs" / "data"
BRINE = {"density": 1.03, "bulk_modulus": 2.5}
GASSMANN = BRINE | {"substitution": "gassmann"}


def tables():
    sandstone = pd.read_csv(EXAMPLES / "sandstones.csv").query("sample == 'A05'")
    shale = pd.read_csv(EXAMPLES / "monterey_velocities.csv").query("sample == 4560")
    shale = shale.assign(**{"density [g/cm3]": 2.04, "porosity [%]": 11.4})
    cube = pd.read_csv(EXAMPLES / "triaxial.csv")
    stiffer = sandstone.assign(**{wave: sandstone[wave] * 1.03 for wave in ("vp [km/s]", "vs [km/s]")})
    return {
        "sandstone": sandstone,
        "one_pressure": sandstone[:1],
        "shale": shale,
        "shale_once": shale[:1],
        "cube": cube,
        "cube_once": cube[:1],
        "cycle": pd.concat([sandstone.assign(leg="loading"), stiffer.assign(leg="unloading")]),
        "spectrum": pd.read_csv(EXAMPLES / "spectrum.csv"),
        "broadband": pd.concat(
            [sandstone.assign(**{"frequency [Hz]": 1}), stiffer.assign(**{"frequency [Hz]": 1e6})]
        ),
        **{
            name: pd.read_csv(EXAMPLES / f"{name}.csv")
            for name in ("strain", "dry_and_wet", "transport", "temperatures")
        },
        "mancos": pd.read_csv(EXAMPLES / "mancos_pierre.csv").query("sample == 'Mancos'"),
    }


def under_pressure(*quantities, **state):
    """Values, new readings, changes, and the stress behind a change."""
    at = {"pressure": 10, **state}
    return [
        ("predict", quantities, {"at": at | {"pressure": [3, 25]}}),
        ("predict", quantities[:1], {"at": at, "measured": True}),
        ("predict", quantities[:1], {"at": at, "to": {"pressure": 15}}),
        ("stress_change", quantities[0], {"at": at, "observed": 0.003, "error": 0.001}),
    ]


def at_state(*quantities, **state):
    return [
        ("predict", quantities, {"at": state}),
        ("predict", quantities[:1], {"at": state, "measured": True}),
    ]


ISOTROPIC, LAYERED = ("vp", "vs", "K", "nu"), ("vp_0", "vp_45", "vsh_90", "E_90", "epsilon", "delta")
ORTHORHOMBIC = ("v11", "v23", "C13", "epsilon_1", "delta_3")
DRY = [("predict", ("vp", "vs"), {"at": {"pressure": 20, "saturation": 0}})]
OIL = [("predict", ("vp", "vs"), {"at": {"pressure": 20, "K_fluid": 1.1, "fluid_density": 0.8}})]
LOADED = [("predict", ("v33", "v11"), {"at": {"confining_pressure": 10, "axial_stress": 20}})]
STRESS, PORES, JOINT = "stress_sensitivity", "kuster_toksoz", "dispersive_stress_sensitivity"
FITS = {
    "compliance": ("sandstone", {"name": STRESS}, {}, under_pressure(*ISOTROPIC) + OIL),
    "velocity": ("sandstone", {"name": STRESS, "form": "velocity"}, {}, under_pressure(*ISOTROPIC)),
    "gassmann": ("sandstone", {"name": STRESS}, {"fluid": GASSMANN}, at_state(*ISOTROPIC, pressure=9) + DRY),
    "student_t": (
        "sandstone",
        {"name": STRESS},
        {"noise": {"distribution": "student_t"}},
        under_pressure("vp"),
    ),
    "isotropic_tensor": (
        "sandstone",
        {"name": STRESS, "tensor": "isotropic"},
        {},
        under_pressure("vp") + LOADED,
    ),
    "ti": ("shale", {"name": STRESS, "symmetry": "ti"}, {"fluid": BRINE}, under_pressure(*LAYERED) + LOADED),
    "ti_gassmann": (
        "shale",
        {"name": STRESS, "symmetry": "ti"},
        {"fluid": GASSMANN},
        at_state(*LAYERED, pressure=9),
    ),
    "ti_cubic": (
        "shale",
        {"name": STRESS, "symmetry": "ti", "tensor": "cubic"},
        {},
        under_pressure(*LAYERED),
    ),
    "orthorhombic": (
        "cube",
        {"name": STRESS, "symmetry": "orthorhombic", "tensor": "per_axis"},
        {},
        under_pressure(*ORTHORHOMBIC) + LOADED,
    ),
    "elastic": ("one_pressure", {"name": "elastic"}, {}, at_state(*ISOTROPIC)),
    "elastic_ti": ("shale_once", {"name": "elastic", "symmetry": "ti"}, {}, at_state(*LAYERED)),
    "elastic_orthorhombic": (
        "cube_once",
        {"name": "elastic", "symmetry": "orthorhombic"},
        {},
        at_state(*ORTHORHOMBIC),
    ),
    "empirical": ("sandstone", {"name": "empirical"}, {}, under_pressure("vp", "vs")),
    "empirical_separate": (
        "sandstone",
        {"name": "empirical", "D": "separate"},
        {},
        under_pressure("vs", "vp"),
    ),
    "dilute": ("sandstone", {"name": PORES, "scheme": "dilute"}, {}, under_pressure(*ISOTROPIC) + OIL),
    "dilute_wet": ("sandstone", {"name": PORES}, {"fluid": BRINE}, at_state(*ISOTROPIC, pressure=9) + DRY),
    "differential": (
        "sandstone",
        {"name": PORES, "scheme": "differential"},
        {},
        under_pressure(*ISOTROPIC) + OIL,
    ),
    "binned": (
        "sandstone",
        {"name": PORES, "spectrum": "binned", "bins": 10, "scheme": "dilute"},
        {},
        under_pressure(*ISOTROPIC) + OIL,
    ),
    "no_cracks": ("one_pressure", {"name": PORES, "spectrum": "none"}, {}, at_state(*ISOTROPIC, pressure=2)),
    "cole_cole": (
        "spectrum",
        {"name": "cole_cole"},
        {},
        at_state("E", "E_loss", "inv_q_E", frequency=[1, 300]),
    ),
    "two_relaxations": (
        "spectrum",
        {"name": "cole_cole", "relaxations": 2},
        {},
        at_state("E_loss", "E", frequency=30),
    ),
    "dispersive": ("broadband", {"name": JOINT}, {}, under_pressure(*ISOTROPIC, "inv_q_E", frequency=100)),
    "dispersive_ti": (
        "mancos",
        {"name": JOINT, "symmetry": "ti"},
        {},
        under_pressure(*LAYERED, "inv_q_E_45", frequency=100),
    ),
}


PATH = [
    ("predict", ("vp", "tp"), {"at": {"pressure": 20}, "to": {"axial_stress": 30}, "path": "uniaxial_strain"})
]
FITS |= {
    "stretched": (
        "sandstone",
        {"name": STRESS, "closure": "stretched"},
        {},
        under_pressure("vp", "phi_c", "vp_vs") + PATH,
    ),
    "ti_plugs": (
        "shale",
        {"name": STRESS, "symmetry": "ti", "plugs": "separate"},
        {"noise": {"angle_sd": 2}},
        under_pressure(*LAYERED, "vp_45_group"),
    ),
    "static": (
        "strain",
        {"name": STRESS},
        {},
        at_state("strain_axial", "E_static", "K_static_ratio", "porosity", pressure=9) + PATH,
    ),
    "unrelaxed": (
        "dry_and_wet",
        {"name": STRESS},
        {"fluid": BRINE | {"substitution": "unrelaxed"}},
        at_state(*ISOTROPIC, pressure=9, saturation=1),
    ),
    "transport": (
        "transport",
        {"name": "empirical", "D": "separate"},
        {},
        at_state("permeability", "resistivity", pressure=9),
    ),
    "master_curve": (
        "temperatures",
        {"name": "cole_cole", "shift": "wlf"},
        {},
        at_state("E", "inv_q_E", frequency=30, temperature=30),
    ),
}


WET = {"fluid": BRINE | {"substitution": "unrelaxed"}}
FITS |= {
    "triaxial": (
        "cube",
        {"name": STRESS, "symmetry": "orthorhombic"},
        {},
        under_pressure(*ORTHORHOMBIC) + LOADED,
    ),
    "squirt": (
        "dry_and_wet",
        {"name": STRESS},
        WET,
        at_state("vp", pressure=9, saturation=1, frequency=1e4, viscosity=1)[:1],
    ),
    "relaxing": ("broadband", {"name": STRESS}, {}, under_pressure(*ISOTROPIC, "inv_q_E", frequency=100)),
    "relaxing_ti": (
        "mancos",
        {"name": STRESS, "symmetry": "ti"},
        {},
        at_state("E_0", "inv_q_E_45", pressure=9, frequency=1),
    ),
    "cycle": (
        "cycle",
        {"name": STRESS},
        {"data": {"file": "cycle.csv", "leg": "both"}},
        under_pressure("vp", leg="unloading"),
    ),
}


def as_records(frame):
    return json.loads(frame.to_json(orient="split", index=False, double_precision=15))


def record(folder, kinds):
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        for name, table in tables().items():
            table.to_csv(f"{name}.csv", index=False)
        for name, (table, model, sections, questions) in ((kind, FITS[kind]) for kind in kinds or FITS):
            sampler = {"chains": 2, "draws": 50, "max_evaluations": 1_000_000}
            config = {"data": {"file": f"{table}.csv"}, "model": model, "sampler": sampler}
            with mcinv.run(config | sections, folder / f"{name}.h5", progress=False) as result:
                answers = [
                    [method, first, keywords, as_records(getattr(result, method)(first, **keywords))]
                    for method, first, keywords in questions
                ]
                said = {"summary": as_records(result.summary()), "answers": answers}
            (folder / f"{name}.json").write_text(json.dumps(said, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve(), sys.argv[2:])

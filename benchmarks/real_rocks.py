"""The hold-out study on measured rocks, with the same defaults for all.

python benchmarks/real_rocks.py [--closure stretched] [--no-model-error] TABLE...

Each table holds isotropic plugs. The Monterey example is always added.
"""

import argparse
from pathlib import Path

import cases
from ruamel.yaml import YAML

import mcinv


def monterey():
    config = YAML(typ="safe").load(cases.CONFIGS / "study_holdout.yaml")
    config["data"] |= {key: cases.CONFIGS / config["data"][key] for key in ("file", "samples")}
    return {key: value for key, value in config.items() if key != "output"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path)
    parser.add_argument("--closure", default="spectrum")
    parser.add_argument("--no-model-error", action="store_true")
    options = parser.parse_args()
    configs = {path.stem: cases.config(path) for path in options.tables} | {"monterey": monterey()}
    for name, config in configs.items():
        config["model"]["closure"] = options.closure
        config["study"] = {"holdout": {}}
        if options.no_model_error:
            config["noise"] = {"model_error": 0}
        table = mcinv.study(config, progress=False).tables["holdout"]
        print(name, table.to_string(index=False, float_format="%.1f"), sep="\n", flush=True)

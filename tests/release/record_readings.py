"""Writes how a release reads each table of the tests.

Run it once, with the release itself first on the path: python tests/release/record_readings.py FILE.json
"""

import json
import sys
from pathlib import Path

import numpy as np

from mcinv.problem import Plan

ROOT = Path(__file__).resolve().parents[2]
CONFIGS = {
    path.relative_to(ROOT).as_posix(): path
    for folder in ("configs", "tests/data/faults")
    for path in sorted((ROOT / folder).glob("*.yaml"))
}


def reading(path):
    """The samples, their numbers of rows, and each column's count of values, sum, and sum of squares."""
    table = Plan.read(path).table
    return {
        "samples": dict(zip(table.names, np.diff(table.starts).tolist(), strict=True)),
        "columns": {
            name: [int(np.isfinite(values).sum()), float(np.nansum(values)), float(np.nansum(values**2))]
            for name, values in table.rows.numbers.items()
        },
    }


def outcome(path):
    try:
        return reading(path)
    except Exception as error:
        return type(error).__name__


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(outcome(path))}" for name, path in CONFIGS.items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")

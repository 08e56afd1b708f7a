"""What is kept of one sample's fit."""

import base64
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..vocabulary.units import Array

STATISTICS = (
    "mean",
    "sd",
    "q05",
    "median",
    "q95",
    "r_hat",
    "ess_bulk",
    "ess_tail",
    "prior_ratio",
    "truth_rank",
)


@dataclass
class Record:
    NUMBERS: ClassVar = (
        "evaluations",
        "thin",
        "acceptance",
        "log_evidence",
        "log_evidence_error",
        "pareto_k",
        "unsolved",
    )

    status: str
    """ok, not_converged or failed"""
    statistics: Array
    """(quantities, STATISTICS)"""
    numbers: dict[str, float]
    verdicts: Sequence[Sequence[str]]
    """Each a kind, a subject and a sentence."""
    sampler: str = ""

    def to_line(self, index: int, draws_checksum: int) -> bytes:
        """One line of a journal, which checks itself."""
        statistics = base64.b64encode(self.statistics.tobytes()).decode()
        body = json.dumps(
            [index, draws_checksum, self.status, statistics, self.numbers, self.verdicts, self.sampler]
        ).encode()
        return b"%08x %s\n" % (zlib.crc32(body), body)

    @classmethod
    def from_line(cls, line: bytes) -> "tuple[int, int, Record] | None":
        """The sample's index, the checksum of its draws and its record; None if the line is damaged."""
        body = line[9:].removesuffix(b"\n")
        if not body or line[:9] != b"%08x " % zlib.crc32(body):
            return None
        index, checksum, status, statistics, *rest = json.loads(body)
        table = np.frombuffer(base64.b64decode(statistics)).reshape(-1, len(STATISTICS))
        return index, checksum, cls(status, table, *rest)


class Fit(NamedTuple):
    record: Record
    draws: Array | None
    """(quantities and then the log posterior, chains, draws). None stands for NaN."""

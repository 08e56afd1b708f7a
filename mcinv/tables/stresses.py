"""The stress on each row, from whichever columns give it, and the legs of a load cycle."""

import numpy as np

from ..errors import some
from ..vocabulary.columns import STRESSES
from ..vocabulary.units import Array, Mask, Words
from .rows import Rows, codes

_LEG_WORDS = {
    **dict.fromkeys(("loading", "load", "up", "increasing", "l"), "loading"),
    **dict.fromkeys(("unloading", "unload", "down", "decreasing", "u"), "unloading"),
}


def principal_stresses(rows: Rows, prefer_total: Mask | bool = False) -> Array:
    """(rows, 4): stress along axes 1, 2 and 3, and pore pressure. NaN where a row has no stress.

    A column of effective pressure is used as it stands, unless the effective-stress coefficient
    matters (`prefer_total`) or the stresses are unequal, and totals are there.
    """
    pressure, confining, pore, axial, *principal = (rows.get(name) for name in STRESSES)
    use_total = np.isfinite(confining) & (prefer_total | np.isnan(pressure) | np.isfinite(axial))
    lateral = np.where(use_total, confining, pressure)
    fallback = (lateral, lateral, np.where(np.isfinite(axial), axial, lateral))
    stresses = [
        np.where(np.isfinite(given), given, other) for given, other in zip(principal, fallback, strict=True)
    ]
    is_total = use_total | np.isfinite(principal[0])
    return np.column_stack([*stresses, np.where(is_total, np.nan_to_num(pore), 0.0)])


def effective(stresses: Array, coefficient: float = 1.0) -> Array:
    return stresses[:, :3] - coefficient * stresses[:, 3:]


def find_legs(rows: Rows) -> Words | None:
    """ "loading" or "unloading" for each row, or None if no sample has both."""
    if "leg" in rows.texts:
        words = rows.texts["leg"]
        legs = np.array([_LEG_WORDS.get(word, "") for word in words], dtype=object)
        rows.refuse(
            legs == "", lambda row: f"'{words[row]}' is no leg. Write one of: {some(_LEG_WORDS, 10)}."
        )
        return legs if len(set(legs)) > 1 else None
    stresses = effective(principal_stresses(rows))
    conditions = [np.nan_to_num(rows.get(name), nan=-1).tolist() for name in ("saturation", "frequency")]
    _, run = codes(zip(rows.texts["sample"], rows.source.tolist(), *conditions, strict=True))
    order = np.lexsort((rows.line, run))
    edges = np.flatnonzero(np.diff(run[order], prepend=-1, append=-1))
    steps = np.diff(stresses[order], axis=0, prepend=0.0)
    rising, falling = steps.max(axis=1) > 0, steps.min(axis=1) < 0
    rising[edges[:-1]] = falling[edges[:-1]] = False
    rises, falls = (np.add.reduceat(moves.astype(int), edges[:-1]) for moves in (rising, falling))
    legs, cycles, revisited = np.full(len(rows), "loading", dtype=object), 0, False
    for n in np.flatnonzero((rises >= 2) & (falls >= 1)):
        in_run = slice(edges[n], edges[n + 1])
        up, down, path = rising[in_run], falling[in_run], stresses[order[in_run]]
        peak = int(down.argmax())
        turns = np.count_nonzero(np.diff(down[up | down]))
        # Shuffled rows turn at nearly every step; a load cycle turns seldom.
        if (up & down).any() or up[:peak].sum() < 2 or (turns > 1 and rises[n] + falls[n] < 3 * (turns + 1)):
            continue
        if turns == 1:
            legs[order[in_run][peak:]] = "unloading"
        elif falls[n] > turns:
            last_move = np.maximum.accumulate(np.where(up | down, np.arange(len(up)), 0))
            legs[order[in_run][down[last_move]]] = "unloading"
        else:
            continue
        cycles += 1
        revisited |= bool({*map(tuple, path[:peak])} & {*map(tuple, path[peak:][down[peak:]])})
    # With no stress revisited, a few shuffled rows may look like a cycle by chance.
    convincing = revisited or (
        cycles > len(rises) / 2 and (legs == "unloading").sum() >= 2 and len(rows) >= 7
    )
    return legs if convincing else None

"""Running a compiled kernel on draws, outside any sampler."""

import numpy as np

from ..compiled.functions import Array
from ..compiled.jit import entry_point, formula
from ..compiled.memory import as_lanes, call_kernel, copy_numbers, new_blocks
from ..compiled.vector_ir import WIDTH


@formula
def load_block(positions: Array, start: int, block: Array) -> int:
    used = min(WIDTH, positions.shape[1] - start)
    for i in range(len(positions)):
        copy_numbers(positions[i, start:], block[i], used)
    return used


@formula
def store_block(block: Array, used: int, out: Array, start: int) -> None:
    for i in range(len(out)):
        copy_numbers(block[i], out[i, start:], used)


@entry_point
def call_on_rows(address: int, rows: Array, design: Array, outputs: int, spare_rows: int) -> Array:
    """The kernel's first `outputs` rows, for `rows` of shape (parameters, draws)."""
    parameters, block = new_blocks(len(rows)), new_blocks(outputs + spare_rows)
    out = np.empty((outputs, rows.shape[1]))
    for start in range(0, rows.shape[1], WIDTH):
        used = load_block(rows, start, parameters)
        call_kernel(address, as_lanes(parameters), design, as_lanes(block))
        store_block(block, used, out, start)
    return out

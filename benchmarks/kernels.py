"""Each kernel on lanes, against a scalar Numba loop of the same formula: python benchmarks/kernels.py"""

import re
import timeit

import cases
import numba
import numpy as np

from mcinv.compiled.memory import KERNEL_SIGNATURE, as_lanes, call_kernel
from mcinv.compiled.random import named_seed, new_stream
from mcinv.compiled.vector_ir import WIDTH
from mcinv.models.kernel import on_lanes
from mcinv.posterior.prior_draws import possible_prior
from mcinv.posterior.target import parameters_at
from mcinv.problem import Plan
from mcinv.sampling.warmup.importance import to_blocks

COUNT = 1024


@numba.njit
def by_blocks(address, rows, design, out):
    for block in range(len(rows)):
        call_kernel(address, as_lanes(rows)[block], design, as_lanes(out)[block])


def scalar_loop(predict):
    @numba.njit(error_model="numpy")
    def one_by_one(rows, design, out):
        for n in range(len(rows)):
            predict(rows[n], design, out[n])

    return one_by_one


def nanoseconds(function, *arguments):
    function(*arguments)
    return min(timeit.repeat(lambda: function(*arguments), number=5, repeat=9)) / (5 * COUNT) * 1e9


def measure(problem):
    target, predict = problem.target, problem.model.kernel.predict
    # The centre of the prior: its far tails hold rocks at the edge of collapse, whose moduli have few good
    # digits.
    rows = parameters_at(target, 0.3 * possible_prior(target, new_stream(named_seed(1)), COUNT).positions)
    kernel = numba.cfunc(KERNEL_SIGNATURE, error_model="numpy")(on_lanes(predict))
    wide, narrow = np.zeros((COUNT // WIDTH, target.outputs, WIDTH)), np.zeros((COUNT, target.outputs))
    fast = nanoseconds(by_blocks, kernel.address, to_blocks(rows), target.design, wide)
    slow = nanoseconds(scalar_loop(predict), rows.T.copy(), target.design, narrow)
    measured = target.points["row"]
    gap = np.nanmax(np.abs(wide.swapaxes(1, 2).reshape(COUNT, -1)[:, measured] / narrow[:, measured] - 1))
    arithmetic = re.findall(
        r"\bv?(?:fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt)([ps])d\b", kernel._library.get_asm_str()
    )
    return (
        f"{fast:6.0f} {slow:7.0f} {slow / fast:6.1f} {gap:9.0e} "
        f"{100 * arithmetic.count('p') / max(len(arithmetic), 1):7.0f}"
    )


if __name__ == "__main__":
    cases.use_one_core()
    print(cases.machine())
    print(f"{'kernel':28} lanes  scalar  ratio       gap  vector\n{'':28}  [ns]    [ns]{'':19}[%]")
    problems = {
        name: cases.problem_of(name)
        for name in cases.CASES
        if name not in ("isotropic, 20 pressures", "Monterey 6")
    }
    table = cases.sandstones(1)
    both = cases.pd.concat([table.assign(**{"frequency [Hz]": frequency}) for frequency in (1, 1e6)])
    others = {"empirical": table, "elastic": table[:1], "dispersive_stress_sensitivity": both}
    problems |= {
        name: Plan.read(cases.config(measured, name)).problem(0) for name, measured in others.items()
    }
    for name, problem in problems.items():
        print(f"{name[:27]:27} {measure(problem)}", flush=True)

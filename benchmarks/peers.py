"""General samplers, each run until the judge passes it or its time is up.

Each gets mcinv's coordinates, and starts at the posterior's centre free of charge. `prepare` compiles, and
returns a function from a seed to an `Outcome`. The time spent in judging is not counted.
"""

import os
import time

import numba
import numpy as np
from judge import Outcome
from traced import log_posterior

from mcinv.compiled.gradient import Program, run_backwards, run_forwards
from mcinv.posterior.recorded import recorded_density
from mcinv.posterior.target import log_densities
from mcinv.rock.model import Rock
from mcinv.sampling import ensembles

CHAINS, TUNE, WALKERS = 4, 500, 128


def near(centre, rng, count):
    return centre + 1e-3 * rng.standard_normal((count, len(centre)))


def prepare_emcee(problem, centre, judge, limit):
    import emcee

    def run(seed):
        rng, walkers, dimension = np.random.default_rng(seed), WALKERS, len(centre)
        moves = [(emcee.moves.DEMove(), 0.6), (emcee.moves.DEMove(gamma0=0.5 / np.sqrt(dimension)), 0.4)]
        options = {"moves": moves, "args": [problem.target], "vectorize": True}
        samplers = [
            emcee.EnsembleSampler(walkers, dimension, ensembles.log_posterior, **options)
            for _ in range(CHAINS)
        ]
        states = [
            emcee.State(
                near(centre, rng, walkers), random_state=np.random.RandomState(seed * 9 + n).get_state()
            )
            for n in range(CHAINS)
        ]
        seconds, kept, outcome = 0.0, 30, Outcome()
        while True:
            start = time.perf_counter()
            states = [
                s.run_mcmc(state, kept, thin_by=10, skip_initial_state_check=True)
                for s, state in zip(samplers, states, strict=True)
            ]
            seconds += time.perf_counter() - start
            traces = np.array([sampler.get_chain() for sampler in samplers])
            # An ensemble is one chain: its walkers follow one another. The first third is warm-up.
            late = traces[:, traces.shape[1] // 3 :: max(1, traces.shape[1] // 100)]
            positions = late.transpose(3, 0, 2, 1).reshape(dimension, CHAINS, -1)
            if judge.finished(outcome, seconds, judge.parameters(positions)) or seconds > limit:
                return outcome
            kept = traces.shape[1] // 4

    return run


def prepare_numpyro(problem, centre, judge, limit):
    import jax
    import jax.numpy as jnp
    from numpyro.infer.hmc import hmc

    jax.config.update("jax_enable_x64", True)
    start_chain, step = hmc(lambda position: -log_posterior(problem, position, jnp), algo="NUTS")
    begin = jax.jit(
        lambda position, key: start_chain(
            position, TUNE, dense_mass=True, target_accept_prob=0.85, rng_key=key
        )
    )

    @jax.jit
    def advance(state):
        return jax.lax.scan(lambda state, _: (new := step(state), new.z), state, length=100)

    # Started eagerly once, so that what `hmc` remembers of it holds no tracer.
    begin(centre, jax.random.PRNGKey(0))
    jax.block_until_ready(
        advance(start_chain(jnp.array(centre), TUNE, dense_mass=True, target_accept_prob=0.85))
    )
    jax.block_until_ready(advance(advance(begin(centre, jax.random.PRNGKey(0)))[0]))

    def run(seed):
        starts, chunks, seconds = near(centre, np.random.default_rng(seed), CHAINS), [], 0.0
        outcome = Outcome()
        states = [begin(position, jax.random.PRNGKey(seed * 9 + n)) for n, position in enumerate(starts)]
        while True:
            start = time.perf_counter()
            for _ in range(max(1, len(chunks) // 8)):
                states, draws = zip(*map(advance, states), strict=True)
                chunks.append(np.array(draws))
            seconds += time.perf_counter() - start
            if len(chunks) > TUNE // 100:
                positions = np.concatenate(chunks[TUNE // 100 :], axis=1).transpose(2, 0, 1)
                if judge.finished(outcome, seconds, judge.parameters(positions)) or seconds > limit:
                    return outcome

    return run


def nutpie_by_pymc(problem, centre):
    # With loop fusion, PyTensor had not compiled the TI model after five minutes.
    if problem.model.symmetry != "isotropic":
        os.environ["PYTENSOR_FLAGS"] = "optimizer_excluding=fusion"
    import nutpie
    import pymc
    import pytensor.tensor as pt

    with pymc.Model() as model:
        position = pymc.Flat("position", shape=len(centre), initval=centre)
        pymc.Potential("density", log_posterior(problem, position, pt))
    return nutpie.compile_pymc_model(model, jitter_rvs=set(), default_initialization_strategy="support_point")


def nutpie_by_jax(problem, centre):
    """For the large kernels. PyTensor had not compiled Kuster-Toksoz in four minutes, even without fusion."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    compiled = jax.jit(jax.value_and_grad(lambda position: log_posterior(problem, position, jnp)))
    compiled(centre)

    def density(position):
        value, gradient = compiled(position)
        return float(value), np.asarray(gradient)

    return nutpie_of(density, centre)


def nutpie_by_recording(problem, centre):
    """A crack spectrum gets mcinv's own gradient, for one position at a time."""
    target, program = problem.target, recorded_density(problem.target)
    values, slopes = np.zeros((2, len(centre) + len(program.steps)))

    @numba.njit(error_model="numpy")
    def run(steps, linear, products, values, slopes):
        run_forwards(Program(steps, linear, products), values)
        run_backwards(Program(steps, linear, products), values, slopes)

    def density(position):
        values[: len(centre)] = position
        run(*program, values, slopes)
        return float(log_densities(target, position[:, None].copy(), 0).sum()), slopes[: len(centre)].copy()

    density(centre)
    return nutpie_of(density, centre)


def nutpie_of(density, centre):
    from nutpie.compiled_pyfunc import from_pyfunc

    return from_pyfunc(
        len(centre),
        lambda: density,
        lambda *_: lambda position: {"position": np.array(position)},
        [np.dtype(float)],
        [centre.shape],
        ["position"],
        make_initial_point_fn=lambda seed: centre.copy(),
    )


def prepare_nutpie(problem, centre, judge, limit):
    is_large = problem.model.kernel.name.startswith(("kuster", "dispersive"))
    by = nutpie_by_jax if is_large else nutpie_by_pymc
    compiled = (nutpie_by_recording if isinstance(problem.model, Rock) else by)(problem, centre)
    import nutpie

    options = {"chains": CHAINS, "cores": 1, "tune": TUNE, "adaptation": "low_rank", "target_accept": 0.85}
    options |= {"save_warmup": True, "progress_bar": False, "blocking": False}

    def run(seed):
        draws, outcome = 1000, Outcome()
        while True:
            start = time.perf_counter()
            running = nutpie.sample(compiled, draws=draws, seed=seed, **options)
            try:
                trace = running.wait(timeout=1.5 * limit)
            except TimeoutError:
                running.cancel()
                return Outcome(time.perf_counter() - start, passed_wrong_at=outcome.passed_wrong_at)
            seconds = time.perf_counter() - start
            positions = trace.posterior["position"].values.transpose(2, 0, 1)
            steps = (
                trace.warmup_sample_stats["n_steps"].values.sum()
                + trace.sample_stats["n_steps"].values.sum(axis=0).cumsum()
            )
            # It cannot be resumed, so it is charged only for the gradients up to where it had converged.
            for length in np.geomspace(300, draws, 12).astype(int):
                if judge.finished(
                    outcome,
                    seconds * steps[length - 1] / steps[-1],
                    judge.parameters(positions[:, :, :length]),
                ):
                    return outcome
            if seconds > limit / 1.5:
                return outcome
            draws = int(draws * min(6, 1.2 * limit / seconds))

    return run


PEERS = {"emcee": prepare_emcee, "nutpie": prepare_nutpie, "NumPyro": prepare_numpyro}

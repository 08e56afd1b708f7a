"""A methods paragraph, from what a run recorded."""

import re

import numpy as np

from ..answers.stored import Stored
from ..answers.summary import measured_range
from ..errors import some
from ..vocabulary.symbols import printed_unit, symbol

_SPECTRUM = (
    "Cracks of every orientation opened and slid, and each closed under the stress across it. They "
    "closed over a spectrum of stresses, whose logarithm had a Matérn-3/2 Gaussian-process prior in "
    "the logarithm of pressure. For each draw, θc, φc0 and the dry moduli are those of the exponential law "
    "(Shapiro, 2003) that best describes that rock over the stated range of pressure."
)


def _in_symbols(text: str) -> str:
    return re.sub(r"\b[A-Za-z]\w*_\w+", lambda name: symbol(name[0]), text)


def methods(stored: Stored) -> str:
    file, plan = stored.file, stored.plan
    config, sampler, example = plan.config, plan.config.sampler, plan.examples[0]
    versions, status = file.described("versions"), file.read("diagnostics/status")
    by_noise: dict[str, list[str]] = {}
    for name, noise in plan.fitted_noises.items():
        by_noise.setdefault(str(noise), []).append(name)
    errors = "; ".join(f"{', '.join(map(symbol, names))}: {noise}" for noise, names in by_noise.items())
    shape = (
        f"Student-t ({config.noise.degrees_of_freedom:g} degrees of freedom)"
        if example.freedom
        else "Gaussian"
    )
    reported = [p for p in example.parameters if p and p.name in example.stored_rows and not p.latent]
    priors = "; ".join(
        f"{symbol(p.name)} {_in_symbols(str(p.prior))} {printed_unit(p.unit)}".strip() for p in reported
    )
    varied = any(str(p.prior) != file.described("priors").get(p.name) for p in reported)
    moves = "independence Metropolis sampling from an adapted mixture, with local and Hamiltonian steps"
    if example.model.nearly_gaussian:
        moves = (
            "independence Metropolis sampling from Gaussian proposals bent on to the posterior "
            "(or where these were poor, Hamiltonian Monte Carlo)"
        )
    engine = (
        f"{moves}, in {sampler.chains} chains"
        if sampler.backend == "native"
        else f"emcee {versions['emcee']}, in {sampler.chains} independent ensembles"
    )
    sentences = [
        f"Posterior distributions for {len(file.names)} sample{'s' * (len(file.names) > 1)} were "
        "sampled with mcinv "
        f"{versions['mcinv']}, under the model: {file.attributes['model']}.",
        *file.described("statements"),
        _SPECTRUM if any(each.model.description for each in plan.examples) else "",
        "The fluid was substituted inside the forward model (Gassmann; Brown-Korringa for anisotropic rock)."
        * plan.substitutes,
        "An inferred share of the cracks held its fluid (Mavko and Jizba)."
        * any("unrelaxed_share" in problem.row_of for problem in plan.examples),
        "Wetting multiplied the compliance of the cracks, and that of the rest, each by an inferred factor."
        * any(each.name.startswith("wet_crack_factor") for problem in plan.examples for each in problem.free),
        "Each filling added a smooth spectrum of Debye relaxations to those compliances."
        * any(problem.model.has_loss and problem.model.has_legs for problem in plan.examples),
        "On unloading, each closing rate was that on loading times an inferred smooth factor."
        * any(problem.experiment.is_cycle for problem in plan.examples),
        "Static data followed the same law, with the compliance of the cracks and that of the rest "
        "each times an inferred factor." * any(measured.static for measured in plan.measurements),
        "Each series of measurements had a Gaussian offset common to its points, "
        f"and {shape} scatter between them ({errors}).",
        "Model error was a Matérn-3/2 Gaussian process along each series, in the logarithm of stress or "
        "frequency, whose standard deviation was an inferred share of the law's rise in mid-range, and "
        "larger at low "
        "stress." * any(noise.model_error for noise in plan.fitted_noises.values()),
        f"Effective pressures spanned {measured_range(file)}." * bool(measured_range(file)),
        "Errors stated for single points were used."
        * any(name.endswith("_sd") for name in plan.table.rows.numbers),
        f"The priors{f', as for sample {example.name},' * varied} were: {priors}. "
        "Sigma is the standard deviation of the "
        "natural logarithm. Elastically impossible rocks had zero probability.",
        f"The crack spectrum had {plan.options.get('bins')} bins, "
        "whose log densities had a Gaussian-process prior." * (plan.options.get("spectrum") == "binned"),
        _exclusions(stored),
        f"Sampling used {engine} of {sampler.draws} kept draws each (seed {sampler.seed}).",
    ]
    if (good := status == "ok").any():
        r_hat = file.read("diagnostics/r_hat")[good].max()
        ess = np.minimum(*(file.read(f"diagnostics/ess_{part}") for part in ("bulk", "tail")))[good].min()
        sentences.append(
            f"{good.sum()} of {len(good)} converged, with rank-normalised split R-hat at most {r_hat:.3f} "
            f"and bulk and tail effective sample sizes of at least {ess:.0f}."
        )
    else:
        sentences.append("No sample converged.")
    return " ".join(filter(None, [*sentences, "Estimates are medians with central 90 % credible intervals."]))


def _exclusions(stored: Stored) -> str:
    listed = [
        ", ".join(f"{k} {v}" for k, v in e.model_dump(exclude_none=True).items())
        for e in stored.plan.config.data.exclude
    ]
    return f"Excluded from the data: {some((f'({entry})' for entry in listed), 10)}." if listed else ""

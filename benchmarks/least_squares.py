"""What users do today: an unweighted curve fit, with error bars from the Jacobian and the residuals."""

import numpy as np
from scipy import optimize, stats

from mcinv.posterior.target import log_densities, parameters_at


def fit_least_squares(problem):
    """The 5, 50 and 95 % values of each of the model's parameters. It starts from the priors' centres."""
    target, names = problem.target, [parameter.name for parameter in problem.free]
    fitted = [
        n
        for n, name in enumerate(names)
        if not name.startswith(("scatter_", "model_error", "offset_", "latent_1_", "latent_2_", "latent_3_"))
    ]
    observed = target.points["value"]

    def positions(values):
        full = np.zeros((len(names), values.shape[1]))
        full[fitted] = values
        return full

    def residuals(values):
        predicted = log_densities(target, positions(values), target.outputs)[2:][target.points["row"]]
        return np.nan_to_num(predicted - observed[:, None], nan=1e3, posinf=1e3, neginf=-1e3)

    def jacobian(values):
        nudged = residuals(values[:, None] + 1e-7 * np.eye(len(values), len(values) + 1, 1))
        return (nudged[:, 1:] - nudged[:, :1]) / 1e-7

    found = optimize.least_squares(
        lambda values: residuals(values[:, None])[:, 0], np.zeros(len(fitted)), jacobian
    )
    freedom = max(len(observed) - len(fitted), 1)
    variances = np.diag(np.linalg.pinv(found.jac.T @ found.jac, rcond=1e-15)) * 2 * found.cost / freedom
    # The intervals are symmetric in the logarithm of a positive parameter, which flatters them.
    ends = found.x[:, None] + np.sqrt(np.abs(variances))[:, None] * stats.t.ppf([0.05, 0.5, 0.95], freedom)
    rows = parameters_at(target, positions(ends))[target.coordinates["row"]]
    return {names[n]: rows[n] for n in fitted}

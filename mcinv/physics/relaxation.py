"""The Cole-Cole relaxation: M(f) = M_inf + (M_0 - M_inf) / (1 + (2 pi i f tau)^(1 - alpha)).

Cole and Cole (1941), Journal of Chemical Physics 9, 341. Frequency in Hz, and tau in seconds.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.functions import Value, exp, log, maximum, minimum, where
from ..compiled.jit import formula

_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_LARGEST_EXPONENT = 300.0
KELVIN = 273.15
_GAS_CONSTANT = 8.314462618e-3
"""In kJ/mol/K."""


class Relaxation(NamedTuple):
    log_tau: Value
    power: Value
    """1 - alpha"""
    cosine: Value
    """Of the angle power pi / 2."""
    sine: Value


@formula
def quarter_sine(share: Value) -> Value:
    """sin(share pi / 2), for a share from 0 to 1."""
    angle, total = share * (math.pi / 2), 0.0
    for coefficient in _SINE:
        total = total * (angle * angle) + coefficient
    return total * angle


@formula
def relaxation_of(tau: Value, alpha: Value) -> Relaxation:
    return Relaxation(log(tau), 1.0 - alpha, quarter_sine(alpha), quarter_sine(1.0 - alpha))


@formula
def stiffened_share(relaxation: Relaxation, frequency: Value) -> Value:
    """(M - M_0) / (M_inf - M_0): complex, and running from 0 to 1 as the frequency (Hz) rises."""
    exponent = relaxation.power * (relaxation.log_tau + log(2 * math.pi * frequency))
    x = exp(minimum(maximum(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
    scale = x / (1.0 + x * (2.0 * relaxation.cosine + x))
    return scale * (relaxation.cosine + x) + 1j * (scale * relaxation.sine)


@formula
def relax(low: Value, high: Value, share: Value) -> Value:
    return low + (high - low) * share


@formula
def arrhenius_shift(activation_energy: Value, temperature: float, reference: float) -> Value:
    """ln(tau / tau at the reference), for kJ/mol and degrees Celsius."""
    return activation_energy * ((1 / (temperature + KELVIN) - 1 / (reference + KELVIN)) / _GAS_CONSTANT)


@formula
def wlf_shift(c1: Value, c2: Value, temperature: float, reference: float) -> Value:
    """The same by Williams, Landel and Ferry (1955). NaN below the temperature at which tau is infinite."""
    above = c2 + (temperature - reference)
    return where(above > 0, -math.log(10) * (temperature - reference) * c1 / above, np.nan)


def peak_inverse_q(low: Value, high: Value, relaxation: Relaxation) -> Value:
    """The greatest Im M / Re M, between the limits M_0 and M_inf."""
    return (high - low) * relaxation.sine / (2 * np.sqrt(low * high) + (low + high) * relaxation.cosine)


def loss_peak_frequency(relaxation: Relaxation) -> Value:
    """Where the loss modulus is greatest. 1/Q peaks lower, by (M_0 / M_inf)^(1 / (2 (1 - alpha)))."""
    return np.exp(-relaxation.log_tau) / (2 * math.pi)

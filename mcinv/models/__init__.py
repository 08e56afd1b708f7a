"""The models, by their name in the config."""

from .base import Model
from .elastic import Elastic
from .empirical import Empirical
from .stress_anisotropic import StressSensitivity

MODELS: dict[str, type[Model]] = {
    "stress_sensitivity": StressSensitivity,
    "elastic": Elastic,
    "empirical": Empirical,
}

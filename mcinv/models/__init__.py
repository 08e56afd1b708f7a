"""The models, by their name in the config."""

from .base import Model
from .dispersive import DispersiveStressSensitivity
from .elastic import Elastic
from .empirical import Empirical
from .kuster_toksoz import KusterToksoz
from .master_curve import ColeCole
from .stress_anisotropic import StressSensitivity

MODELS: dict[str, type[Model]] = {
    "stress_sensitivity": StressSensitivity,
    "elastic": Elastic,
    "empirical": Empirical,
    "kuster_toksoz": KusterToksoz,
    "cole_cole": ColeCole,
    "dispersive_stress_sensitivity": DispersiveStressSensitivity,
}

"""`cole_cole`: one modulus against frequency, at one temperature or as a master curve."""

from .base import Model, OptionError, Options
from .master_curve import MasterCurve, ViscosityCurve
from .relaxing import Relaxing


class ColeCole(Relaxing):
    name = "cole_cole"

    @classmethod
    def variant(cls, options: Options) -> type[Model]:
        shift = options["shift"]
        for state in ("temperature", "viscosity"):
            is_shifted = shift is not None and state in cls.takes(options)
            if options[f"reference_{state}"] is not None and not is_shifted:
                raise OptionError(f"model.reference_{state}", f"no `shift` depends on {state}. Remove this.")
        if shift is None:
            return cls
        return ViscosityCurve if shift == "viscosity" else MasterCurve

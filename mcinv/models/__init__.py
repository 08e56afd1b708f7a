"""The models, by their name in the config. A file in this folder adds one by giving a `Model` a `name`."""

import importlib
import pkgutil

from .base import MODELS

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f".{_module.name}", __name__)

__all__ = ["MODELS"]

"""Every fitted number: the solvers' settings, and the models. `python -m fitting` writes both."""

import json
import tomllib
from pathlib import Path

from deblur.restore.fitted._model import Features, Model, as_rows, chance, flattened

SETTINGS_PATH = Path(__file__).with_name("settings.toml")
MODELS_PATH = Path(__file__).with_name("models.json")

SETTINGS: dict[str, dict[str, float]] = tomllib.loads(SETTINGS_PATH.read_text("utf-8"))
SHARPEN, BURST, COUNTS = SETTINGS["sharpen"], SETTINGS["burst"], SETTINGS["counts"]
MODELS = {
    name: Model.from_json(stored)
    for name, stored in json.loads(MODELS_PATH.read_text("utf-8"))["models"].items()
}

__all__ = [
    "BURST",
    "COUNTS",
    "MODELS",
    "MODELS_PATH",
    "SETTINGS",
    "SETTINGS_PATH",
    "SHARPEN",
    "Features",
    "Model",
    "as_rows",
    "chance",
    "flattened",
]

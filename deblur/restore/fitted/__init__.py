"""Every fitted number: the solvers' settings, and the models. `python -m fitting` writes both."""

import json
import tomllib
from pathlib import Path

from deblur.restore.fitted._model import (
    Features as Features,
    Model,
    as_rows as as_rows,
    chance as chance,
    flatten as flatten,
)

SETTINGS_PATH = Path(__file__).with_name("settings.toml")
MODELS_PATH = Path(__file__).with_name("models.json")

SETTINGS: dict[str, dict[str, float]] = tomllib.loads(SETTINGS_PATH.read_text("utf-8"))
DECONVOLVE, BURST, COUNTS = SETTINGS["deconvolve"], SETTINGS["burst"], SETTINGS["counts"]
MODELS = {
    name: Model.from_json(stored)
    for name, stored in json.loads(MODELS_PATH.read_text("utf-8"))["models"].items()
}

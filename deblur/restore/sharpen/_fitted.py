"""The last step's fitted numbers. They are kept in fitted.toml, which `fitting/` writes."""

import tomllib
from pathlib import Path

PATH = Path(__file__).with_name("fitted.toml")
_TABLES: dict[str, dict[str, float]] = tomllib.loads(PATH.read_text("utf-8"))
FITTED, TONE = _TABLES["sharpen"], _TABLES["tone"]

"""Writing what was fitted into the package."""

import json

import numpy as np

from deblur.restore.fitted import MODELS, MODELS_PATH, Model


def write_model(name, model):
    """It is rounded as the file will hold it, and takes effect at once."""
    stored = json.loads(MODELS_PATH.read_text("utf-8"))
    linear = np.vstack([model.bounds, model.weights]).T
    stored["models"][name] = entry = {
        "bias": _round(model.bias, 7),
        "features": dict(zip(model.names, _round(linear, 7), strict=True)),
        "trees": [
            [splits.tolist(), _round(thresholds, 5), _round(leaves, 3)]
            for splits, thresholds, leaves in zip(*model[-3:], strict=True)
        ],
    }
    MODELS[name] = Model.from_json(entry)
    _write(stored)


def write_probe(values):
    """What the features were on a fixed picture, when the models were fitted."""
    stored = json.loads(MODELS_PATH.read_text("utf-8"))
    _write(stored | {"probe": {name: _round(value, 4) for name, value in values.items()}})


def rewrite(path, table, numbers):
    """Replace the values of one table in a TOML file, and keep its comments."""
    lines, inside = path.read_text("utf-8").splitlines(), False
    for i, line in enumerate(lines):
        name, _, rest = line.partition(" = ")
        if line.startswith("["):
            inside = line.startswith(f"[{table}]")
        elif inside and name in numbers:
            lines[i] = f"{name} = {_round(numbers[name], 4)}" + "".join(rest.partition("  #")[1:])
    path.write_text("\n".join(lines) + "\n", "utf-8")


def _round(values, digits):
    if np.ndim(values):
        return [_round(each, digits) for each in values]
    return float(f"{values:.{digits}g}")


def _write(stored):
    MODELS_PATH.write_text(_laid_out(stored) + "\n", "utf-8")


def _laid_out(value, indent=""):
    """As JSON, with a line for each feature and for each tree."""
    inner = indent + " "
    if isinstance(value, dict):
        lines = (f'{inner}"{name}": {_laid_out(each, inner)}' for name, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + ",\n".join(inner + json.dumps(each) for each in value) + f"\n{indent}]"
    return json.dumps(value)

"""Make the corpus, fit every model on it, and print the figures of the scenes kept aside.

It downloads the Debian packages that fitting/manifest.toml names, and takes under an hour on
two cores. The models go to deblur/restore/fitted/models.json, so install the project editable.
"""

import argparse
from pathlib import Path

from deblur.restore.estimate import PLAINLY_SHARP
from fitting import corpus, early, late, measuring, probe, report, tuning
from fitting.sources import MANIFEST, sources
from fitting.storing import store as keep, store_probe

_MODEST = 1_400_000  # pixels: larger cases add little to `response` and `regions` but time


def fit(store):
    """Each model is fitted before the first step of the search that uses it is run."""
    shallow = {str(each.path) for each in sources(store.folder / "sources") if each.shallow}
    names = corpus.names()
    store.measure(measuring.cases, names)
    marked = store.measure(measuring.suspects, names)
    keep("marks", early.marks([one for label, own in marked if not label.held_out for one in own]))
    looks = dict(zip(names, store.measure(measuring.looks, names), strict=True))
    labels = {name: label for name, (label, _) in looks.items()}

    def learning(some):
        return [name for name in some if not labels[name].held_out]

    def measure_for_learning(step, some):
        store.measure(step, some)
        return [store.read(step, name) for name in learning(some)]

    for model in early.width, early.oval, early.first_look:
        keep(model.__name__, model([looks[name] for name in learning(names)]))

    names = [name for name in names if name[1] < MANIFEST["searched"]]
    searched = [name for name in names if measuring.width_of(store, name).odds >= PLAINLY_SHARP]
    blurred = [name for name in searched if labels[name].group == "blurred"]
    contests = measure_for_learning(measuring.candidates, searched)
    keep("score", early.score([each for each in contests if each.merits is not None]))

    modest = [name for name in learning(names) if labels[name].pixels < _MODEST]
    few = [n for n in blurred if n in modest]
    responses = measure_for_learning(measuring.responses, few)
    for model in early.response, early.own_response:
        keep(model.__name__, model(responses))
    few = [n for n in modest if labels[n].group == "partial" or _is_deep(labels[n], shallow)]
    keep("regions", early.regions(measure_for_learning(measuring.regions, few)))

    contests = measure_for_learning(measuring.finalists, searched)
    for model in late.amount, late.gain, late.improves:
        keep(model.__name__, model([each for each in contests if each.merits is not None]))
    widths = [measuring.width_of(store, name) for name in learning(searched)]
    keep("blurred", late.blurred(contests, widths))
    store_probe(probe.values())

    aside = [name for name in names if labels[name].held_out]
    report.show([labels[name] for name in aside], [report.result_of(store, name) for name in aside])


def _is_deep(label, shallow):
    return label.blur == "still" and label.source not in shallow


def main():
    parser = argparse.ArgumentParser("python -m fitting", description=__doc__)
    parser.add_argument("folder", type=Path, help="for the corpus and its measurements: 3 GB")
    parser.add_argument(
        "--resume", action="store_true", help="trust what the folder holds: delete what is stale"
    )
    parser.add_argument(
        "--tune",
        nargs="+",
        default=[],
        choices=tuning.TABLES,
        metavar="TABLE",
        help="also tune these tables of settings.toml, or all, and then fit the models again",
    )
    options = parser.parse_args()
    fit(measuring.Store(options.folder, options.resume))
    if options.tune:
        tuning.tune(measuring.Store(options.folder, resume=True), options.tune)
        fit(measuring.Store(options.folder))


if __name__ == "__main__":
    main()

"""Make the corpus, fit every model on it, and print the figures of the scenes kept aside.

It downloads the Debian packages and the pictures that fitting/manifest.toml names, and takes
about an hour on two cores. The models go to deblur/restore/fitted/models.json, so install the
project editable.
"""

import argparse
from pathlib import Path

from fitting import corpus, early, late, measuring, probe, report, tuning
from fitting.sources import sources
from fitting.store import Store
from fitting.writing import write_model as keep, write_probe

_MODEST, _HUGE = 1.4e6, 4e6  # pixels: larger cases add little to some models but time


def fit(store):
    """Each model is fitted before the first step of the method that uses it is run."""
    pictures = sources(store.folder / "sources")
    names = corpus.names(pictures)
    store.measure(measuring.cases, names)
    usual = [name for name in names if name[0] != "mild"]
    marked = store.measure(measuring.suspects, usual)
    keep("marks", early.marks([one for label, own in marked if not label.held_out for one in own]))
    looks = dict(zip(names, store.measure(measuring.looks, names), strict=True))
    labels = {name: label for name, (label, _) in looks.items()}

    def learning(some, *, mild=False):
        return [name for name in some if not labels[name].held_out and (mild or name[0] != "mild")]

    def measure_for_learning(step, some, *, mild=False):
        store.measure(step, some)
        return [store.read(step, name) for name in learning(some, mild=mild)]

    for model in early.width, early.oval, early.first_look, early.softness:
        keep(model.__name__, model([looks[name] for name in learning(names)]))

    names = corpus.names(pictures, "searched")
    searched = [name for name in names if not measuring.is_plainly_sharp(store, name)]
    contests = measure_for_learning(measuring.candidates, searched)
    keep("score", early.score([each for each in contests if each.merits is not None]))

    modest = [name for name in learning(names) if labels[name].pixels < _MODEST]
    few = [n for n in modest if n in searched and labels[n].group == "blurred"]
    responses = measure_for_learning(measuring.responses, few)
    for model in early.response, early.own_response:
        keep(model.__name__, model(responses))
    shallow = {str(each.path) for each in pictures if each.shallow}
    few = [n for n in modest if labels[n].group == "partial" or _is_deep(labels[n], shallow)]
    keep("regions", early.regions(measure_for_learning(measuring.regions, few)))

    store.measure(measuring.finalists, searched)
    few = [n for n in learning(searched) if labels[n].group in ("blurred", "partial")]
    few = [n for n in few if labels[n].pixels < _HUGE]
    keep("harms_part", late.harms_part(measure_for_learning(measuring.parts, few)))
    known = [name for name in searched if labels[name].can_be_regained]
    contests = measure_for_learning(measuring.outcomes, known, mild=True)
    keep("amount", late.amount(contests))
    keep("gain", late.gain(contests))
    others = [name for name in searched if not labels[name].can_be_regained]
    every = contests + measure_for_learning(measuring.outcomes, others, mild=True)
    for model in late.improves, late.blurred:
        keep(model.__name__, model(every))
    keep(
        "amount", late.amount(contests, late.by_use(contests))
    )  # now for the results that are kept
    write_probe(probe.values())
    report.show(store, [name for name in names if labels[name].held_out])


def _is_deep(label, shallow):
    return label.blur == "still" and label.source not in shallow


def main():
    parser = argparse.ArgumentParser("python -m fitting", description=__doc__)
    parser.add_argument("folder", type=Path, help="for the corpus and its measurements: 5 GB")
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
    fit(Store(options.folder, options.resume))
    if options.tune:
        tuning.tune(Store(options.folder, resume=True), options.tune)
        fit(Store(options.folder))


if __name__ == "__main__":
    main()

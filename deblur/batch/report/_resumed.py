"""Showing, in the report of a resumed run, the pictures that an earlier run finished."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from deblur._errors import InputError
from deblur.batch._options import FileOptions
from deblur.batch.report._cards import Alternative, Card, Framing
from deblur.batch.report._page import articles_in, key_of
from deblur.io import read_picture


def with_earlier_work(cards: Sequence[Card], report: Path, options: FileOptions) -> list[Card]:
    """From the earlier report where it has them, and else from their files."""
    articles = articles_in(report)

    def complete(card: Card) -> Card:
        outcome = card.outcome
        if outcome.status != "skipped" or outcome.output is None:
            return card
        if article := articles.get(key_of(outcome)):
            return card._replace(article=article)
        try:
            before, after = (
                read_picture(p, options.max_megapixels) for p in (outcome.input, outcome.output)
            )
            ours, theirs = Framing(before, options.preview), Framing(after, options.preview)
        except InputError:
            return card
        card, pages = card._replace(before=ours.of_page()), (before.pages[0], after.pages[0])
        if np.array_equal(*pages) or ours.photo.shape != theirs.photo.shape:
            return card
        theirs.box = ours.box
        return card._replace(alternatives=(Alternative(theirs.of_page()),))

    return list(map(complete, cards))

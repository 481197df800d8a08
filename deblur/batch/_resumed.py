"""Showing, in the report of a resumed run, the pictures that an earlier run finished."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from deblur._errors import InputError
from deblur.batch._report import Card, articles_in, key_of, views_of
from deblur.io import read_picture


def with_earlier_work(
    cards: Sequence[Card], report: Path, size: int, max_megapixels: float
) -> list[Card]:
    """From the earlier report where it has them, and else from their files."""
    articles = articles_in(report)

    def completed(card: Card) -> Card:
        outcome = card.outcome
        if outcome.status != "skipped" or outcome.output is None:
            return card
        if article := articles.get(key_of(outcome)):
            return card._replace(article=article)
        try:
            pictures = [read_picture(p, max_megapixels) for p in (outcome.input, outcome.output)]
        except InputError:
            return card
        before, after = (each.shown(each.pages[0]) for each in pictures)
        changed = before.shape[:2] == after.shape[:2] and not np.array_equal(before, after)
        return card._replace(views=views_of(before, after if changed else None, size))

    return list(map(completed, cards))

"""One page, which works offline, on which a person sees every result and chooses among others."""

from deblur.batch.report._burst import burst_page
from deblur.batch.report._cards import Card, card_for, preview_size
from deblur.batch.report._page import (
    check_any_name,
    check_report_name,
    is_report_name,
    write_report,
)
from deblur.batch.report._resumed import with_earlier_work

__all__ = [
    "Card",
    "burst_page",
    "card_for",
    "check_any_name",
    "check_report_name",
    "is_report_name",
    "preview_size",
    "with_earlier_work",
    "write_report",
]

"""Cards as HTML. Each article holds all that it needs, so a later report can take it over."""

import contextlib
import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from html import escape
from pathlib import Path
from string import Template

from deblur._errors import InputError
from deblur.batch._outcome import Outcome
from deblur.batch.report._cards import Alternative, Card, Views
from deblur.io import Target, is_file, write_outputs

_SURE = 0.75
_PLOT_SUFFIXES = ".png", ".jpg", ".jpeg", ".pdf", ".svg"
_GUIDE = (
    "Left of the line is the picture as it came; drag the line to compare. Choose a candidate and "
    "an amount, and the command below them writes what you see. The doubtful pictures come first. "
    '<label><input type="checkbox" id="doubtful"> Show only those</label>'
)
_ARTICLE = re.compile(r'<article data-rank="([\d.]+)" data-key="(\w+)".*?</article>', re.DOTALL)


def is_report_name(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def check_report_name(path: Path) -> None:
    if not is_report_name(path):
        raise InputError(f"{path}: one plot cannot describe many pictures; end the name in .html")


def check_any_name(path: Path) -> None:
    """That of a page or of a plot."""
    if not is_report_name(path) and path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"{path}: unknown format for a report; end the name in .html or .png")


def page_of(summary: str, guide: str, cards: str) -> bytes:
    template = Template(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.substitute(summary=summary, guide=guide, cards=cards)
    return page.encode("utf-8", "backslashreplace")


def write_report(target: Target, cards: Sequence[Card]) -> None:
    counts = Counter(card.outcome.status for card in cards)
    summary = ", ".join(f"{count} {status}" for status, count in counts.items())
    articles = sorted((card.article or _article(card) for card in cards), key=_rank)
    shown = [card.outcome.input for card in cards if card.before or card.article]
    write_outputs([(target, page_of(summary, _GUIDE, "\n".join(articles)))], shown)


def articles_in(report: Path) -> dict[str, str]:
    """Those of an earlier report that show a picture, by their keys."""
    page = report.read_text("utf-8", "replace") if is_file(report) else ""
    return {each[2]: each[0] for each in _ARTICLE.finditer(page) if "<img" in each[0]}


def key_of(outcome: Outcome) -> str:
    """It changes whenever the input or the output does."""
    marks = []
    for path in filter(None, (outcome.input, outcome.output)):
        with contextlib.suppress(OSError):
            marks.append((path.name, path.stat().st_size, path.stat().st_mtime_ns))
    return hashlib.sha256(ascii(marks).encode()).hexdigest()[:16]


def _rank(article: str) -> float:
    found = _ARTICLE.match(article)
    return float(found[1]) if found else 0


def _doubt(outcome: Outcome) -> float:
    """Failures come first, then what may be blurred, what may be wrong, and the rest."""
    confidence = 1 if outcome.confidence is None else outcome.confidence
    if outcome.status == "deblurred":
        return (2 if outcome.warnings or confidence < _SURE else 3) + confidence / 2
    rank = {"failed": 0, "unchanged": 1 if outcome.verdict == "uncertain" else 4, "skipped": 5}
    return rank[outcome.status] + (1 - confidence) / 2


def _article(card: Card) -> str:
    outcome = card.outcome
    facts = [outcome.message.removeprefix(f"{outcome.input}: ")] * bool(outcome.message)
    facts += [f"confidence {outcome.confidence:.2f}"] if outcome.confidence is not None else []
    lines = [
        f"<p><b>{escape(outcome.verdict or outcome.status)}</b> {escape(' · '.join(facts))}</p>"
    ]
    lines += [f'<p class="warning">{escape(warning)}</p>' for warning in outcome.warnings]
    if outcome.status == "unchanged" and card.alternatives:
        lines.append("<p>The output is the input. What is shown is only a guess.</p>")
    if card.before:
        lines.append(views_of(card.before, Views("") if card.alternatives else None))
    if card.alternatives:
        lines.append(_controls(card))
    return (
        f'<article data-rank="{_doubt(outcome):.3f}" data-key="{key_of(outcome)}" '
        f'class="{"doubtful" if _doubt(outcome) < 3 else "fine"}">'
        f"<h2>{escape(str(outcome.input))}</h2>{''.join(lines)}</article>"
    )


def views_of(before: Views, after: Views | None) -> str:
    """The page's script fills in those of the pictures that have no address."""
    slider = '<input type="range" class="split" aria-label="before and after">'
    figures = (
        f'<figure class="{kind}"><div class="pair">{image_tag(before[n], alt="before")}'
        + (image_tag(after[n], alt="after") + slider if after else "")
        + f"</div><figcaption>{caption}</figcaption></figure>"
        for kind, n, caption in (
            ("whole", 1, "The whole picture"),
            ("full", 0, "A part at full size" if before.far else "At full size"),
        )
    )
    return f'<div class="views">{"".join(figures)}</div>'


def _controls(card: Card) -> str:
    choices = (_choice(each, n, card.chosen) for n, each in enumerate(card.alternatives))
    lines, amount = (
        [f'<div class="candidates">{"".join(choices)}</div>'],
        card.alternatives[card.chosen].amount,
    )
    command = card.command + f" --candidate {card.chosen + 1}" * ("candidate" in card.steers)
    if "amount" in card.steers:
        command += f" --amount {amount:g}"
        lines.append(
            '<p><label>Amount <input type="range" class="amount" min="0" max="1" step="0.01" '
            f'value="{amount:g}"></label> <output>{amount:g}</output></p>'
        )
    if card.command:
        data = f'data-command="{escape(card.command)}"' + " data-candidate" * (
            "candidate" in card.steers
        )
        lines.append(f"<p><code {data}>{escape(command)}</code></p>")
    return f'<form autocomplete="off">{"".join(lines)}</form>'


def _choice(one: Alternative, index: int, chosen: int) -> str:
    images = image_tag(one.views.near, 'class="near"', alt="this candidate")
    images += image_tag(one.views.far, 'class="far" hidden', alt="") * bool(one.views.far)
    images += image_tag(one.kernel, 'class="kernel"', alt="the blur") * bool(one.kernel)
    return (
        f'<label>{images}<span><input type="radio" name="candidate" value="{index + 1}" '
        f'data-amount="{one.amount:g}"{" checked" * (index == chosen)}> {escape(one.caption)}'
        "</span></label>"
    )


def image_tag(url: str, attributes: str = "", *, alt: str) -> str:
    source = f' src="{url}"' * bool(url)
    return f'<img loading="lazy" alt="{alt}" {attributes}{source}>'

"""The findings of a verdict, as the report and the batch index show them."""

from collections.abc import Iterable, Mapping
from html import escape

from nusproc.display.text import printable


def findings_html(findings: Mapping[str, Mapping[str, str]], warnings: Iterable[str]) -> str:
    """Return a line for each part of the verdict, then the warnings that none of them holds."""
    lines = "".join(
        f'<dt>{_text(topic.capitalize())}</dt><dd class="is-{_text(one["state"])}">'
        f'{_text(one["state"])}</dd><dd class="is-{_text(one["state"])}">{_text(one["text"])}</dd>'
        for topic, one in findings.items()
    )
    others = "".join(
        f'<p class="warning"><b>Warning:</b> {_text(warning)}</p>'
        for warning in warnings
        if not any(warning in one["text"] for one in findings.values())
    )
    return (lines and f'<dl class="findings">{lines}</dl>') + others


def _text(words: str) -> str:
    return escape(printable(words))

"""The index of a batch: a page with thumbnails and verdicts, and the same table as CSV.

A row has the `experiment`, its `status` and `message`, the names of its `spectrum`, `summary` and
`picture` or else "", and the findings of its run if there was one.
"""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any
from urllib.parse import quote

from nusproc.display.findings import findings_html
from nusproc.formats.text.csv_cells import as_text
from nusproc.model import Topic

Row = Mapping[str, Any]

_FINDINGS = (
    *("verdict", "predicted_error", "nuclei", "pulse_program", "grid"),
    *("sampled_percent", "engine", "seconds"),
)
_FILES = ("spectrum", "summary")
_COLUMNS = ("experiment", "status", *_FINDINGS, *_FILES, "message")
HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="nusproc batch">
"""
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2430; max-width: 90rem; margin: 2rem auto;
  padding: 0 1rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .5rem .7rem;
  border-bottom: 1px solid #d9dde3; overflow-wrap: anywhere }
th, .verdict { overflow-wrap: normal }
td:nth-child(1) { width: 320px }
td:nth-child(2) { width: 12rem }
img { display: block }
p { margin: 0 0 .3rem }
small, summary, .skipped { color: #5a6472 }
.verdict { font-weight: 600; padding: .1rem .5rem; border-radius: .3rem; background: #e6e9ee }
.good, .complete { background: #d3efd9 }
.fair, .noisy, .stopped, .unfinished { background: #fbeebc }
.poor, .mismatch, .doubtful, .failed { background: #f8d3d0 }
.warning, .is-doubtful { color: #9a3412 }
.findings { display: grid; grid-template-columns: auto auto 1fr; gap: 0 .8rem; margin: .3rem 0 }
.findings > * { margin: 0; overflow-wrap: normal }
.findings dt { font-weight: 600 }
.findings dd + dd { overflow-wrap: anywhere }
"""


def as_csv(rows: Sequence[Row]) -> str:
    """Return the table, with the warnings of a run as its message, then the state of each part."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_COLUMNS, "overall", *Topic])
    for row in rows:
        stop = ["The acquisition was stopped, or is still running."] if row.get("stopped") else []
        message = row["message"] or " ".join([*stop, *row.get("warnings", ())])
        states = [row.get("parts", {}).get(topic, {}).get("state") for topic in Topic]
        cells = [*map(row.get, _COLUMNS[:-1]), message, _word(row), *states]
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def as_page(rows: Sequence[Row]) -> str:
    """Return the page, with what was skipped in a list of its own."""
    counts = Counter(row["status"] for row in rows)
    tally = ", ".join(f"{count} {escape(status)}" for status, count in counts.items())
    table = "\n".join(_row(row) for row in rows if row["status"] != "skipped")
    skipped = "\n".join(
        f"<li><b>{escape(row['experiment'])}</b>: {escape(row['message'])}</li>"
        for row in rows
        if row["status"] == "skipped"
    )
    return (
        f'{HEAD}<meta name="viewport" content="width=device-width">\n'
        f"<title>nusproc batch</title><style>{_STYLE}</style></head><body>\n"
        f'<h1>Spectra</h1><p>{tally or "Nothing yet"}. <a href="index.csv">As CSV</a></p>\n'
        "<table><tr><th>Spectrum</th><th>Experiment</th><th>Verdict</th><th>Remarks</th></tr>\n"
        f"{table}\n</table>\n"
        + (f'<h2>Skipped</h2><ul class="skipped">\n{skipped}\n</ul>\n' if skipped else "")
        + "</body></html>\n"
    )


def _word(row: Row) -> str:
    """Records of release 0.1 have only the verdict on the reconstruction."""
    return str(row.get("overall") or row.get("verdict") or "")


def _row(row: Row) -> str:
    facts = {key: escape(str(row.get(key) or "")) for key in _COLUMNS}
    image = '<img src="{}" width="320" height="240" alt="Contours" loading="lazy">'
    picture = row["picture"] and image.format(quote(row["picture"]))
    about = f"<p><b>{facts['experiment']}</b></p>"
    if row["status"] == "done":
        links = " &middot; ".join(f'<a href="{quote(row[kind])}">{kind}</a>' for kind in _FILES)
        sampled = f"{facts['sampled_percent']}% of {facts['grid']}"
        if row.get("stopped") and row["sampled_percent"] == 100:
            sampled = f"The first {facts['grid']} increments"
        about += (
            f"<p>{facts['nuclei']} <small>{facts['pulse_program']}</small></p>"
            f"<p>{sampled}</p><p>{links}</p>"
        )
    word = escape(_word(row)) or facts["status"]
    verdict = f'<p><span class="verdict {word}">{word}</span></p>'
    if (error := row.get("predicted_error")) and word != "doubtful":
        verdict += f"<small>estimated&nbsp;error {error:.1%}</small>"
    return f"<tr><td>{picture}</td><td>{about}</td><td>{verdict}</td><td>{_remarks(row)}</td></tr>"


def _remarks(row: Row) -> str:
    text = f"<p>{escape(row['message'] or row.get('explanation', ''))}</p>"
    text += findings_html(row.get("parts", {}), row.get("warnings", ()))
    if "options" in row:
        notes = "".join(f"<p>{escape(note)}</p>" for note in row.get("notes", ()))
        options = f"<p><code>{escape(row['options'])}</code></p>"
        text += f"<details><summary>Notes and options</summary>{notes}{options}</details>"
    return text

"""The index of a batch: a page with thumbnails and verdicts, and the same table as CSV."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nusproc.errors import OutputError
from nusproc.formats.disk.output import Outputs
from nusproc.formats.limits import describe_grid
from nusproc.formats.text.csv_cells import as_text
from nusproc.workflows.batch.search import numbers_in_order
from nusproc.workflows.batch.state import Record, Status

_FINDINGS = (
    *("verdict", "predicted_error", "nuclei", "pulse_program", "grid"),
    *("sampled_percent", "engine", "seconds"),
)
_FILES = {"spectrum": (".ft2", ".ft3", ".ft4"), "summary": (".json",)}
_COLUMNS = ("experiment", "status", *_FINDINGS, *_FILES, "message")
_ORDER = (Status.FAILED, Status.RUNNING, Status.DONE, Status.SKIPPED)
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="nusproc batch">
"""
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2430; max-width: 75rem; margin: 2rem auto;
  padding: 0 1rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .5rem .7rem;
  border-bottom: 1px solid #d9dde3; overflow-wrap: anywhere }
th, .verdict { overflow-wrap: normal }
td:nth-child(1) { width: 320px }
td:nth-child(2) { width: 15rem }
img { display: block }
p { margin: 0 0 .3rem }
small, summary, .skipped { color: #5a6472 }
.verdict { font-weight: 600; padding: .1rem .5rem; border-radius: .3rem; background: #e6e9ee }
.good, .complete { background: #d3efd9 }
.fair, .noisy, .unfinished { background: #fbeebc }
.poor, .mismatch, .failed { background: #f8d3d0 }
.warning { color: #9a3412 }
"""


def findings_of(summary: Mapping[str, Any], pulse_program: str, options: str) -> dict[str, Any]:
    """Return what the index shows of a run."""
    schedule, error = summary["schedule"], summary["predicted_error"]
    return {
        "verdict": summary["verdict"],
        "predicted_error": None if error is None else float(f"{error:.3g}"),
        "nuclei": " ".join(axis["label"] for axis in summary["axes"]),
        "pulse_program": pulse_program,
        "grid": describe_grid(schedule["grid"]),
        "sampled_percent": float(f"{100 * schedule['fraction']:.3g}"),
        "engine": summary["engine"]["name"],
        "seconds": round(summary["timings"]["total"], 1),
        "options": options,
        "explanation": summary["explanation"],
        "warnings": list(summary["warnings"]),
        "notes": list(summary["notes"]),
    }


def check_index(output: Path) -> None:
    """Refuse to replace an index that no batch wrote."""
    for name, start in (("index.html", _HEAD), ("index.csv", "experiment,status,")):
        path = output / name
        if path.is_file():
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                if file.read(len(start)) != start:
                    raise OutputError(
                        f"{path} exists, and was not written by a batch. Add --overwrite, or "
                        "choose another folder."
                    )


def write_index(output: Path, records: Iterable[Record]) -> None:
    """Write index.html and index.csv, unless they are up to date. Failures come first."""
    rank = {str(status): k for k, status in enumerate(_ORDER)}
    rows = sorted(records, key=lambda one: (rank.get(one.status, 0), numbers_in_order(one.label)))
    with Outputs(overwrite=True) as outputs:
        for name, text in (("index.html", _page(rows)), ("index.csv", _table(rows))):
            path, content = output / name, text.encode(errors="replace")
            if not path.is_file() or path.read_bytes() != content:
                outputs.reserve(path).write_bytes(content)


def _file(record: Record, suffixes: tuple[str, ...]) -> str:
    """Return the name of one of a record's files, if it stands for the data as they now are."""
    current = record.outputs if record.status == Status.DONE else ()
    return next((name for name in current if name.endswith(suffixes)), "")


def _table(records: list[Record]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for record in records:
        message = record.message or " ".join(record.findings.get("warnings", ()))
        cells = [record.label, record.status, *map(record.findings.get, _FINDINGS)]
        cells += [_file(record, suffixes) for suffixes in _FILES.values()]
        writer.writerow(as_text(c) if isinstance(c, str) else c for c in [*cells, message])
    return text.getvalue()


def _page(records: list[Record]) -> str:
    counts = Counter(record.status for record in records)
    tally = ", ".join(f"{counts[status]} {status}" for status in _ORDER if counts[status])
    rows = "\n".join(_row(record) for record in records if record.status != Status.SKIPPED)
    skipped = "\n".join(
        f"<li><b>{escape(record.label)}</b>: {escape(record.message)}</li>"
        for record in records
        if record.status == Status.SKIPPED
    )
    return (
        f'{_HEAD}<meta name="viewport" content="width=device-width">\n'
        f"<title>nusproc batch</title><style>{_STYLE}</style></head><body>\n"
        f'<h1>Spectra</h1><p>{tally or "Nothing yet"}. <a href="index.csv">As CSV</a></p>\n'
        "<table><tr><th>Spectrum</th><th>Experiment</th><th>Verdict</th><th>Remarks</th></tr>\n"
        f"{rows}\n</table>\n"
        + (f'<h2>Skipped</h2><ul class="skipped">\n{skipped}\n</ul>\n' if skipped else "")
        + "</body></html>\n"
    )


def _row(record: Record) -> str:
    facts = {key: escape(str(record.findings.get(key) or "")) for key in _FINDINGS}
    picture, about = "", f"<p><b>{escape(record.label)}</b></p>"
    if name := _file(record, (".png",)):
        picture = (
            f'<img src="{quote(name)}" width="320" height="240" alt="Contours" loading="lazy">'
        )
    if record.status == Status.DONE:
        links = [(kind, _file(record, suffixes)) for kind, suffixes in _FILES.items()]
        about += (
            f"<p>{facts['nuclei']} <small>{facts['pulse_program']}</small></p>"
            f"<p>{facts['sampled_percent']}% of {facts['grid']}</p><p>"
            + " &middot; ".join(f'<a href="{quote(name)}">{kind}</a>' for kind, name in links)
            + "</p>"
        )
    word = facts["verdict"] or escape(record.status)
    verdict = f'<p><span class="verdict {word}">{word}</span></p>'
    if error := record.findings.get("predicted_error"):
        verdict += f"<small>estimated&nbsp;error {error:.1%}</small>"
    return (
        f"<tr><td>{picture}</td><td>{about}</td><td>{verdict}</td><td>{_remarks(record)}</td></tr>"
    )


def _remarks(record: Record) -> str:
    found = record.findings
    text = f"<p>{escape(record.message or found.get('explanation', ''))}</p>"
    text += "".join(f'<p class="warning">{escape(one)}</p>' for one in found.get("warnings", ()))
    if "options" in found:
        notes = "".join(f"<p>{escape(note)}</p>" for note in found.get("notes", ()))
        options = f"<p><code>{escape(found['options'])}</code></p>"
        text += f"<details><summary>Notes and options</summary>{notes}{options}</details>"
    return text

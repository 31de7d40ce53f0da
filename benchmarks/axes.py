"""How often a mirrored or alternated axis is corrected, warned of or missed, in any 2D folders.

What is said of each folder as recorded is printed first, to be checked by eye. It is then taken as
sound, and its peaks are moved as each fault would move them.
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.common import print_table
from benchmarks.corpus import folders
from nusproc.choices.draft import Draft
from nusproc.choices.orientation.diagonal import may_have_diagonal
from nusproc.choices.orientation.signs import check_signs, judge
from nusproc.choices.orientation.sketch import (
    AS_READ,
    Finding,
    Turn,
    holds_shifts,
    sketch,
    turns_of,
)
from nusproc.choices.settings.values import Settings
from nusproc.errors import DataError
from nusproc.experiments.identify import identify
from nusproc.formats.experiment import open_experiment

FAULTS = {
    AS_READ: "none",
    Turn(negate=True): "mirrored",
    Turn(alternate=True): "alternated",
    Turn(True, True): "both",
}
OUTCOMES = ("Corrected", "Warned", "Silent", "Wrong correction or advice")


def outcome(finding: Finding | None, fault: Turn) -> str:
    """Return what became of one fault."""
    if finding is None or finding.turns[0] == AS_READ:
        return OUTCOMES[2]
    if fault not in finding.turns:
        return OUTCOMES[3]
    return OUTCOMES[0] if finding.certain else OUTCOMES[1]


def main() -> None:
    """Print the counts for each kind of axis and each fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="+", type=Path)
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for folder in folders(parser.parse_args().trees):
        try:
            with open_experiment(folder) as experiment:
                draft = Draft(experiment, identify(experiment), Settings())
                draft.notes, draft.doubts = [], []
                check_signs(draft)
                peaks = sketch(draft)
        except DataError:
            continue
        for text in (*draft.notes, *(doubt.text for doubt in draft.doubts)):
            print(f"{folder.name}: {text}")
        if len(peaks.axes) == 2 and holds_shifts(draft, 1):
            group = "Homonuclear" if may_have_diagonal(draft, 1) else draft.nuclei[1]
            for fault in turns_of(peaks.axes[1]):
                finding = judge(draft, peaks.turned(1, fault), 1)
                counts[group, FAULTS[fault]][outcome(finding, fault)] += 1
    rows = [[*key, *(counts[key][name] for name in OUTCOMES)] for key in counts]
    print_table(["Axis", "Fault", *OUTCOMES], sorted(rows, key=lambda row: str(row[0])))


if __name__ == "__main__":
    main()

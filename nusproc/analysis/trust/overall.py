"""One verdict for the whole spectrum, from a finding on each of its parts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from nusproc.analysis.trust.verdict import Trust
from nusproc.model import Doubt, Experiment, Topic


class State(StrEnum):
    """How one part stands. What is limited is right as far as it goes."""

    SOUND = "sound"
    LIMITED = "limited"
    UNCHECKED = "unchecked"
    DOUBTFUL = "doubtful"


@dataclass(frozen=True)
class Finding:
    """The state of one part, and what was done there or why it is in doubt."""

    state: State
    text: str


@dataclass(frozen=True)
class Review:
    """What is known before the reconstruction. A part without a finding is not this run's."""

    findings: Mapping[Topic, Finding] = field(default_factory=dict)
    doubts: Sequence[Doubt] = ()
    stopped: bool = False


_STATES = {
    **dict.fromkeys(("good", "complete"), State.SOUND),
    **dict.fromkeys(("fair", "noisy"), State.LIMITED),
    **dict.fromkeys(("poor", "mismatch"), State.DOUBTFUL),
}
_STOPPED = "The acquisition was stopped early, or is still running."
_ELSEWHERE = Finding(State.UNCHECKED, "Left to the rest of the pipeline.")


def reading(experiment: Experiment) -> Finding:
    """Say what was read."""
    count, whole = len(experiment.schedule), math.prod(experiment.schedule.grid)
    share = f"all {whole}" if count == whole else f"{count} of {whole}"
    planes = f" in {experiment.planes} planes" if experiment.series else ""
    return Finding(State.SOUND, f"{experiment.format} data, {share} increments{planes}.")


def conclude(review: Review, trust: Trust | None) -> dict[str, Any]:
    """Return the entries of a summary that judge the spectrum.

    `overall` is the word that the user is shown. `verdict` is the same for scripts that know only
    the words of cross-validation, and is unknown where none of those would be true.
    """
    findings = _findings(review, trust)
    overall = verdict = trust.verdict if trust else ""
    explanation = trust.explanation if trust else ""
    doubted = [topic for topic in Topic if any(one.topic is topic for one in review.doubts)]
    if doubted and _STATES.get(verdict) is not State.DOUBTFUL:
        overall, verdict = "doubtful", verdict and "unknown"
        explanation = f"The spectrum may be wrong: check its {' and '.join(doubted)}."
    elif review.stopped and _STATES.get(verdict, State.SOUND) is State.SOUND:
        overall, verdict = "stopped", "unknown" if verdict == "complete" else verdict
        explanation = f"{_STOPPED} The spectrum shows what was measured."
    return {
        "overall": overall,
        "verdict": verdict,
        "explanation": explanation,
        "findings": {
            str(topic): {"state": str(one.state), "text": one.text}
            for topic, one in findings.items()
        },
        "stopped": review.stopped,
        "reconstruction_verdict": trust.verdict if trust else "",
    }


def _findings(review: Review, trust: Trust | None) -> dict[Topic, Finding]:
    findings = dict.fromkeys(Topic, _ELSEWHERE) | dict(review.findings)
    findings[Topic.RECONSTRUCTION] = _reconstruction(trust, review.stopped)
    if review.stopped:
        findings[Topic.READING] = Finding(State.LIMITED, _STOPPED)
    for topic, finding in findings.items():
        texts = [doubt.text for doubt in review.doubts if doubt.topic is topic]
        if finding.state is State.DOUBTFUL:
            texts.insert(0, finding.text)
        if texts:
            findings[topic] = Finding(State.DOUBTFUL, " ".join(texts))
    return findings


def _reconstruction(trust: Trust | None, stopped: bool) -> Finding:
    if trust is None:
        return Finding(State.UNCHECKED, "Not cross-validated.")
    state = _STATES.get(trust.verdict, State.UNCHECKED)
    if trust.verdict == "complete" and trust.predicted_error is not None:
        return Finding(state, f"Only extended, estimated error {trust.predicted_error:.1%}.")
    if trust.verdict == "complete":
        return Finding(state, "There are no gaps" + " in the part measured" * stopped + ".")
    if trust.predicted_error is None:
        return Finding(state, trust.explanation)
    figure = f"{trust.verdict.capitalize()}, estimated error {trust.predicted_error:.1%}."
    if trust.from_extension > trust.predicted_error:
        figure += f" Extension leaves {trust.from_extension:.1%}, as it would with all points."
    return Finding(state, " ".join([figure, *trust.warnings]))

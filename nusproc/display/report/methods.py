"""A paragraph for a paper's methods section."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from nusproc.analysis.views import typeset_label
from nusproc.model import Axis, Window

TIMES = " \N{MULTIPLICATION SIGN} "


def methods_paragraph(summary: Mapping[str, Any], axes: Sequence[Axis]) -> str:
    """Say how a spectrum was sampled, reconstructed and transformed. The direct axis is first."""
    frequencies = [axis for axis in axes if axis.transformed]
    sentences = [_sampling(summary["schedule"], axes), _reconstruction(summary)]
    sentences += [_extension(one, axes) for one in summary.get("extensions", ())]
    sentences += _apodisation(frequencies)
    sizes = TIMES.join(str(axis.size) for axis in frequencies)
    sentences.append(f"The final spectrum has {sizes} points.")
    if summary.get("predicted_error") is not None:
        sentences.append(
            "Cross-validation on the measured points put the relative error of the reconstructed "
            f"peaks at {summary['predicted_error']:.1%}."
        )
    return " ".join(sentences)


def _sampling(schedule: Mapping[str, Any], axes: Sequence[Axis]) -> str:
    frequencies = [axis for axis in axes if axis.transformed]
    names = ", ".join(typeset_label(axis) for axis in frequencies)
    subject = f"{len(frequencies)}D spectrum ({names})"
    if len(frequencies) < len(axes):
        subject += f", a series of {axes[-1].size} planes,"
    grid, count = schedule["grid"], schedule["count"]
    increments = TIMES.join(map(str, grid))
    if count == math.prod(grid):
        return f"The {subject} was sampled uniformly, with {increments} increments."
    return (
        f"The {subject} was sampled non-uniformly, at {count} of {increments} increments "
        f"({100 * count / math.prod(grid):.3g}%)."
    )


def _reconstruction(summary: Mapping[str, Any]) -> str:
    engine, schedule = summary["engine"], summary["schedule"]
    program = f"nusproc {summary['version']}"
    if schedule["points"] is None and not engine["parameters"]:
        return f"The data were processed with {program}."
    task = "The signal was extended" if schedule["points"] is None else "Missing points were filled"
    method = engine["summary"][:1].lower() + engine["summary"][1:]
    about = "; ".join(filter(None, [method.rstrip("."), engine["citation"].rstrip(".")]))
    return f"{task} by the {engine['name']} engine of {program} ({about})."


def _extension(extension: Mapping[str, Any], axes: Sequence[Axis]) -> str:
    return (
        f"The {typeset_label(axes[extension['axis']])} dimension was extended from "
        f"{extension['measured']} to {extension['length']} points by linear prediction."
    )


def _apodisation(axes: Sequence[Axis]) -> list[str]:
    sentences = []
    for number, axis in enumerate(axes):
        history = axis.history
        if history and history.window:
            kind = "indirect" if number else "direct"
            sentences.append(
                f"In the {kind} {typeset_label(axis)} dimension, {history.time_size} points were "
                f"{_window_words(history.window)} and Fourier transformed to "
                f"{history.transform_size} points."
            )
    return sentences


def _window_words(window: Window) -> str:
    parts = []
    if window.power:
        power = {1.0: "", 2.0: "squared "}.get(round(window.power, 3), f"power-{window.power:g} ")
        span = f"{180 * window.start:.0f}° to {180 * window.end:.0f}°"
        parts.append(f"a {power}sine bell from {span}")
    if window.exponential_hz:
        parts.append(f"an exponential of {window.exponential_hz:.3g} Hz")
    if window.gaussian_hz:
        parts.append(f"a Gaussian of {window.gaussian_hz:.3g} Hz")
    return "multiplied by " + " and ".join(parts) if parts else "left without a window"

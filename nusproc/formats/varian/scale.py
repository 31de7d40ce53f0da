"""The nucleus and ppm scale of each Varian axis, from parameters of which any may be stale.

VnmrJ does not record which transmitter evolved in an indirect dimension, only how the axis was
last referenced and displayed, and those parameters travel with a parameter set between magnets.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from nusproc.experiments.catalogue import aqueous, recognise
from nusproc.experiments.nuclei import ALL_RATIOS, mass_first, nuclei_of, shift_range
from nusproc.formats.raw.parameters import Parameters
from nusproc.model import Axis, Doubt, Topic

# For each transmitter's frequency: its nucleus, its offset in Hz and its decoupling.
_CHANNELS = {
    "sfrq": ("tn", "tof", ""),
    "dfrq": ("dn", "dof", "dm"),
    "dfrq2": ("dn2", "dof2", "dm2"),
    "dfrq3": ("dn3", "dof3", "dm3"),
}
_LETTERS = {"d": "dfrq", "1": "dfrq", "2": "dfrq2", "3": "dfrq3"}  # of `axis`
_IN_NAME = {"15N": r"N15|15N|N_?(fh|h[sm]qc|trosy)", "13C": r"C13|13C|C_?(fh|h[sm]qc|trosy)"}
_SAME = 2e-3  # a reference this close to a transmitter's frequency belongs to it
_PROTON_PPM_AT_NO_OFFSET = 5.0
_CARBON_IN_TMS = 0.25145020


@dataclass
class Scales:
    """Makes the axes of one procpar, and collects what had to be assumed."""

    procpar: Parameters
    numbers: Sequence[int]
    notes: list[str]
    doubts: list[Doubt] = field(default_factory=list)
    _estimated: bool = False

    def axis(self, number: int, size: int, nucleus: str | None = None) -> Axis:
        """Return the direct axis (`number` 0) or that of sw1, sw2 or sw3, as the user's nucleus."""
        channel = self._channel(number, nucleus) if number else "sfrq"
        width, mhz = self.procpar.positive(f"sw{number or ''}"), self.procpar.positive(channel)
        carrier = self._carrier(number, channel)
        label = self._label(channel)[:8] or f"F{number}"
        return Axis(label, size, width, mhz / (1 + carrier * 1e-6), carrier)

    def _label(self, channel: str) -> str:
        return mass_first(self.procpar.text(_CHANNELS[channel][0]))

    def _nucleus(self, channel: str) -> str:
        pair = [Axis(self._label(c), 1, 1, self.procpar.positive(c), 0) for c in ("sfrq", channel)]
        return nuclei_of(pair)[1]

    @property
    def _tuned(self) -> list[str]:
        return [channel for channel in _CHANNELS if self.procpar.number(channel, 0) > 1]

    def _at(self, mhz: float) -> str | None:
        """Return the first transmitter that has about this frequency."""
        near = (c for c in self._tuned if abs(self.procpar.number(c) - mhz) < _SAME * mhz)
        return next(near, None)

    def _doubt(self, text: str, *settled_by: str) -> None:
        self.doubts.append(Doubt(Topic.AXES, text, settled_by))

    def _channel(self, number: int, nucleus: str | None) -> str:
        """Return the name of the frequency that an indirect axis was recorded on."""
        claims = self._claims(number)
        if given := [c for c in self._tuned if nucleus and self._nucleus(c) == nucleus]:
            if "axis" in claims and len(claims) > 1 and not set(given) & set(claims.values()):
                self._doubt(
                    f"--nuclei makes the axis of sw{number} {nucleus}, against "
                    f"{', '.join(claims)} in procpar. Check that it is meant for these data."
                )
            return given[0]
        credible = {name: c for name, c in claims.items() if self._suits_program(number, c)}
        if not credible:
            return self._guess(number, quiet=bool(nucleus))
        (source, channel), *others = credible.items()
        against = [name for name, c in claims.items() if c != channel]
        text = (
            f"The axis of sw{number} is {self._label(channel)} by {source} in procpar; "
            f"{' and '.join(against)} must be stale (--nuclei changes it)."
        )
        # refsource is so often stale that it raises no doubt.
        if any(c != channel and not name.startswith("refsource") for name, c in others):
            self._doubt(text)
        elif against:
            self.notes.append(text)
        return channel

    def _claims(self, number: int) -> dict[str, str]:
        """Return the transmitter that each parameter stands for, the most trusted first."""
        procpar = self.procpar
        reference, direct = procpar.number(f"reffrq{number}", 0), procpar.number("reffrq", 0)
        letter = _LETTERS.get(procpar.text("axis")[number : number + 1], "")
        source = procpar.text(f"refsource{number}")
        frequencies = {
            f"reffrq{number}": reference,
            "axis": procpar.number(letter, 0),
            # References that came from another magnet are still in the ratio of their nuclei.
            f"reffrq{number} / reffrq": direct and reference / direct * procpar.positive("sfrq"),
            f"refsource{number}": procpar.number(source, 0) if source in _CHANNELS else 0,
        }
        if self._at(reference):
            del frequencies[f"reffrq{number} / reffrq"]
        return {name: found for name, mhz in frequencies.items() if (found := self._at(mhz))}

    def _suits_program(self, number: int, channel: str) -> bool:
        """A 2D's sequence may tell whether it has one nucleus or two."""
        kind = recognise(self.procpar.text("seqfil"))
        if list(self.numbers) != [1]:
            return True
        if kind.j_resolved or (kind.diagonal and not re.search("h[sm]qc", kind.name.lower())):
            return channel == "sfrq"
        return channel != "sfrq" or not (kind.one_bond or kind.direct_magnitude)

    def _guess(self, number: int, quiet: bool) -> str:
        """Choose by the sequence's name, the width, or the nucleus that was decoupled."""
        procpar, program = self.procpar, self.procpar.text("seqfil")
        possible = [c for c in self._tuned if self._suits_program(number, c)] or ["sfrq"]
        others = [c for c in possible if self._at(procpar.positive(c)) != "sfrq"]
        alike = abs(procpar.positive(f"sw{number}") / procpar.positive("sw") - 1) < 0.01
        if possible == ["sfrq"] or (alike and "sfrq" in possible):
            return "sfrq"
        named = [c for c in others if re.search(_IN_NAME.get(self._nucleus(c), "(?!)"), program)]
        decoupled = [c for c in others if procpar.text(_CHANNELS[c][2]).endswith("y")]
        channel = (named or decoupled or possible)[0]
        text = (
            f"procpar does not tell the nucleus of sw{number}. It was taken to be "
            f"{self._label(channel)}"
        )
        if len(self.numbers) == 1 and 1 in (len(named), len(possible)):
            self.notes.append(f"{text}, as {program} suggests (--nuclei changes it).")
        elif not quiet:
            self._doubt(f"{text}. If that is wrong, give --nuclei.")
        return channel

    def _carrier(self, number: int, channel: str) -> float:
        """Return the carrier's ppm: as it was referenced, unless that is stale."""
        suffix, nucleus = number or "", self._nucleus(channel)
        stored, fresh = self._referenced(number, channel)
        if fresh:
            return stored
        estimate, exact = self._estimate(channel)
        if estimate is not None and abs(stored - estimate) < (0.3 if nucleus == "1H" else 1):
            return stored
        option = "--carrier" if number else "--direct-carrier"
        stale = (
            f"The referencing of the {nucleus} axis (reffrq{suffix}, rfl{suffix}, rfp{suffix}) is "
            f"stale: it would put the carrier at {stored:,.1f} ppm."
        )
        if estimate is None:
            self._doubt(f"{stale} The carrier was set to 0 ppm: give {option}.", option[2:])
        elif exact:
            self.notes.append(
                f"{stale} The direct axis and the frequency ratio give {estimate:.2f}, which is "
                f"used ({option} changes it)."
            )
        elif number and self._estimated:
            self.notes.append(f"{stale} It follows the direct axis instead: {estimate:.2f} ppm.")
        else:
            self._estimated = True
            self._doubt(
                f"{stale} The 1H transmitter's offset gives about {estimate:.2f}, which is used. "
                "Give --direct-carrier and --carrier or, on water, --reference water.",
                option[2:],
                "reference",
            )
        return estimate or 0.0

    def _referenced(self, number: int, channel: str) -> tuple[float, bool]:
        """Return the stored ppm of the carrier, and whether it can be believed."""
        procpar, suffix = self.procpar, number or ""
        width, mhz = procpar.positive(f"sw{suffix}"), procpar.positive(channel)
        zero = procpar.number(f"reffrq{suffix}", mhz)
        fresh = abs(zero / mhz - 1) < 0.01
        if number and f"reffrq{number}" not in procpar:  # It is as old as the direct axis's.
            fresh = self._referenced(0, "sfrq")[1]
        offset = (mhz - zero) * 1e6
        if f"rfl{suffix}" in procpar:  # rfp Hz lie rfl Hz from the right edge
            rfl, rfp = procpar.number(f"rfl{suffix}"), procpar.number(f"rfp{suffix}", 0)
            offset = width / 2 - rfl + rfp
        carrier, reach = offset / (zero if fresh else mhz), min(width / mhz / 2, 1e4)
        low, high = shift_range(self._nucleus(channel), 2 if number and channel == "sfrq" else 1)
        return carrier, fresh and low - reach < carrier < high + reach

    def _estimate(self, channel: str) -> tuple[float | None, bool]:
        """Return a transmitter's ppm by frequency ratios, and whether a calibration is behind it.

        Without one, VnmrJ's own setting remains: 1H has 5 ppm where its offset is 0.
        """
        procpar, ratios = self.procpar, dict(ALL_RATIOS)
        if not aqueous(procpar.text("solvent")):
            ratios["13C"] = _CARBON_IN_TMS
        direct, calibrated = self._referenced(0, "sfrq")
        protons = [c for c in self._tuned if self._nucleus(c) == "1H"]
        if calibrated and self._nucleus("sfrq") in ratios:
            zero = procpar.positive("sfrq") / (1 + direct * 1e-6) / ratios[self._nucleus("sfrq")]
        elif protons:
            base = procpar.positive(protons[0]) - procpar.number(_CHANNELS[protons[0]][1], 0) * 1e-6
            zero, calibrated = base / (1 + _PROTON_PPM_AT_NO_OFFSET * 1e-6), False
        else:
            return None, False
        ratio = ratios.get(self._nucleus(channel), 0)
        ppm = (procpar.positive(channel) / (zero * ratio) - 1) * 1e6 if zero * ratio > 0 else 1e6
        return (ppm if abs(ppm) < 1e4 else None), calibrated

"""What the data say about the phase of one axis, from the first look and the finished traces."""

from functools import cached_property

from nusproc.choices.phasing.finished import Finished
from nusproc.choices.phasing.first_look import FAINT
from nusproc.choices.phasing.fit import Fit, conventional, fit_direct, fit_indirect
from nusproc.model import Phase
from nusproc.processing.tails import Traces

# Corrections that differ by fewer degrees at the peaks make the same spectrum to the eye.
_SAME = 2.5
# Tails that change less with the phase say nothing: those of antiphase multiplets, or of noise.
_LEAST_CONTRAST = 0.09
# Tails must shrink by this much, which is about 5 degrees on sharp lines. The engines of 3D and
# 4D rely more on the phases, so there half of it counts.
_GAIN = 0.02
_CLEAR_AGREEMENT, _DOUBTFUL_AGREEMENT, _HOPELESS_AGREEMENT = 0.8, 0.5, 0.3
_DOUBTFUL_ERROR = 15.0
_FACTION = 1 / 3
_FEW, _MANY = 8, 12


class Evidence:
    """The phases of the peaks along axis k as `angles`, and what follows from them."""

    def __init__(self, finished: Finished, k: int, guess: Phase | None) -> None:
        self._draft, self._finished, self._k = finished.draft, finished, k
        self.angles = finished.tops.along(k)
        self._fit = self._fitted()
        if not self._settled(guess) and self._traces:
            self._refine(self._traces)

    @property
    def best(self) -> Phase:
        """The likeliest correction, but for its sign."""
        return self._fit.phase

    def prefers(self, one: Phase, other: Phase) -> bool:
        """Whether one correction gives a clearly better spectrum than the other."""
        distance, error = self.angles.distance(one, other), self.angles.uncertainty(one)
        if distance < _SAME:
            return False
        if self._traces:
            gain = _GAIN if len(self._draft.axes) == 2 else _GAIN / 2
            return self._traces.tails(one) < self._traces.tails(other) - gain
        return distance > _SAME + 2 * error and self.angles.agreement(one) > _HOPELESS_AGREEMENT

    def objection(self, phase: Phase, stored: bool = False) -> str | None:
        """Say why a correction is doubtful, if it is.

        One that an operator `stored`, or that pulse programs aim at, needs less support.
        """
        expected = stored or bool(self._k and conventional(phase))
        least = _HOPELESS_AGREEMENT if expected else _DOUBTFUL_AGREEMENT
        if self.angles.agreement(phase) < least:
            return "its peaks disagree"
        loose = not expected and self.angles.uncertainty(phase) > _DOUBTFUL_ERROR
        tops = self._finished.tops
        scant = tops.clear.max() < FAINT and tops.along(self._k).count < _FEW
        if loose or ((self._fit.ambiguous or scant) and not stored):
            return "its peaks are too few or too weak to fix it"
        return None

    def divided(self, one: Phase, other: Phase) -> bool:
        """Whether each correction suits a set of the peaks, one of which must be artefacts."""
        angles = self.angles
        return angles.agreement(one) < _CLEAR_AGREEMENT and angles.in_phase(other) > _FACTION

    def _refine(self, traces: Traces) -> None:
        """Fit the traces instead of the tops, unless many tops agree far better than they do."""
        coarse, fit = self.angles, self._fit
        for _ in range(2):
            slope, self.angles = self.best.p1, traces.angles(self.best.p1)
            self._fit = self._fitted()
            if abs(self.best.p1 - slope) < 30:
                break
        rough, fine = (
            angles.scatter(phase) ** 2 / angles.count
            for angles, phase in ((coarse, fit.phase), (self.angles, self.best))
        )
        # Gaps in the schedule mix other rows into a direct trace.
        mixed = not self._k and not self._draft.experiment.schedule.complete
        if coarse.count >= _MANY and rough < (fine if mixed else fine / 3):
            self.angles, self._fit = coarse, fit

    def _fitted(self) -> Fit:
        if self._k:
            return fit_indirect(self.angles)
        return fit_direct(self.angles, self._draft.experiment.direct.stored.phase)

    def _settled(self, guess: Phase | None) -> bool:
        """Whether the first look will do. Traces along a sparse axis cost a reconstruction."""
        experiment = self._draft.experiment
        if len(experiment.indirect) > 1 or self.angles.agreement(self.best) < _CLEAR_AGREEMENT:
            return False
        if guess and self.angles.distance(guess, self.best) < _SAME:
            return True
        return bool(self._k) and not experiment.schedule.complete and conventional(self.best)

    @cached_property
    def _traces(self) -> Traces | None:
        """The finished traces, if their tails tell absorption from dispersion."""
        if self._draft.kind.antiphase:
            return None
        traces = self._finished.traces(self._k, self.best.p1)
        return traces if traces and traces.contrast(self.best.p1) > _LEAST_CONTRAST else None

"""A reader knows nothing of the processing options, so it may remark on a choice that lost."""

import re

from nusproc.choices.draft import Draft
from nusproc.choices.settings.values import AxisChoices

_OPTION = re.compile(r"--(direct-)?([a-z][a-z0-9-]*)")


def standing_notes(draft: Draft) -> list[str]:
    """Return the notes, less those of the reader that name an option which the user gave."""
    read = draft.experiment.notes
    return [note for note in draft.notes if note not in read or not _overridden(note, draft)]


def _overridden(note: str, draft: Draft) -> bool:
    """A note that names some indirect axes is about those, and any other about all."""
    pairs = list(zip(draft.experiment.indirect, draft.given[1:], strict=True))
    named = [one for axis, one in pairs if re.search(rf"\b{re.escape(axis.label)}\b", note)]
    for direct, option in _OPTION.findall(note):
        name, axes = (
            option.replace("-", "_"),
            draft.given[:1] if direct else named or draft.given[1:],
        )
        if name in vars(AxisChoices()) and all(getattr(one, name) is not None for one in axes):
            return True
    return False

"""Which items the responses can calibrate at all."""

import numpy as np

from ataspec.arrays import Ints
from ataspec.calibration.sample import Sample
from ataspec.errors import InputError, Mistake, some
from ataspec.irt.parameters import POLYTOMOUS, ItemModel
from ataspec.irt.responses import Responses


def screen(responses: Responses, model: ItemModel) -> tuple[Sample, dict[str, str]]:
    """The usable items' responses, and why each other item is left out."""
    tallies = dict(zip(responses.item_ids, _tallies(responses), strict=True))
    if model not in POLYTOMOUS:
        _refuse_partial_credit(tallies, model)
    left_out = {item: fault for item, tally in tallies.items() if (fault := _fault(tally))}
    usable = [item for item in tallies if item not in left_out]
    if len(usable) < 2:
        reasons = some((f"{item}: {reason}" for item, reason in left_out.items()), 3)
        message = "Fewer than two items can be calibrated" + (f" ({reasons})." if reasons else ".")
        mend = "Each item needs responses in every score from 0 to its top score."
        raise InputError(Mistake("", "responses", message, mend))
    tops = np.array([len(tallies[item]) - 1 for item in usable])
    return Sample(responses, usable, tops), left_out


def _tallies(responses: Responses) -> list[Ints]:
    """How often each item got each score, up to its highest."""
    width = int(responses.scores.max(initial=0)) + 1
    cells = responses.items.astype(np.int64) * width + responses.scores
    table = np.bincount(cells, minlength=len(responses.item_ids) * width).reshape(-1, width)
    ends = ((table > 0) * np.arange(1, width + 1)).max(axis=1)
    return [row[:end] for row, end in zip(table, ends, strict=True)]


def _refuse_partial_credit(tallies: dict[str, Ints], model: ItemModel) -> None:
    if wide := [item for item, tally in tallies.items() if len(tally) > 2]:
        message = f"The {model} model takes scores 0 and 1, but {some(wide)} went higher."
        mend = "Use gpcm or grm, or list codes for no answer under responses.missing."
        raise InputError(Mistake("", "calibration.model", message, mend))


def _fault(tally: Ints) -> str:
    top = len(tally) - 1
    if top < 0:
        return "nobody answered it"
    if np.count_nonzero(tally) == 1:
        return f"everyone who answered it scored {top}"
    if not tally.all():
        empty = some(np.flatnonzero(tally == 0))
        return f"nobody scored {empty}, though its scores go up to {top}; rescore it without gaps"
    return ""

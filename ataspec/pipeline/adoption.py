"""After `assemble --seed 2`, a plain `report` means those forms, and not new ones."""

import hashlib
from typing import Any

from ataspec.errors import InputError
from ataspec.pipeline.run import Run
from ataspec.progress import Note
from ataspec.spec.loader import parse_spec

# These change how forms are shown, and not which they are.
_PRESENTATION = {"order", "assured"}


def options_used(run: Run) -> dict[str, Any]:
    """What the forms' record keeps for `adopt_options`."""
    return {"overrides": run.overrides, "spec": _spec_hash(run)}


def adopt_options(run: Run) -> None:
    """Not if the spec has changed, or if this run's own options ask for another search."""
    forms = run.store.published.get("forms")
    used = forms.summary.get("overrides", []) if forms else []
    new = [text for text in run.overrides if text not in used]
    same_search = all(text.split("=")[0].split(".")[0].strip() in _PRESENTATION for text in new)
    if forms and set(used) - set(run.overrides) and same_search:
        if forms.summary["spec"] != _spec_hash(run):
            return
        run.overrides = [*used, *new]
        run.source = parse_spec(run.source.path, run.source.text, run.overrides)
        run.tell(Note(f"Going by the finished assembly's settings: {'; '.join(used)}."))


def _spec_hash(run: Run) -> str:
    """Of the spec as its file has it, before any override."""
    try:
        spec = parse_spec(run.source.path, run.source.text).spec
        written = spec.model_dump_json(exclude=_PRESENTATION, exclude_defaults=True)
    except InputError:  # it is whole only with its overrides
        written = run.source.text
    return hashlib.sha256(written.encode()).hexdigest()

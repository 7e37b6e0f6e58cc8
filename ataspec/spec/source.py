"""A validated spec together with the file and lines that it came from."""

from dataclasses import dataclass, field
from pathlib import Path

from ataspec.errors import Mistake
from ataspec.spec.models import Spec

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class SpecFile:
    spec: Spec
    path: Path
    lines: dict[Key, int] = field(default_factory=dict)

    def resolve(self, file: str) -> Path:
        return self.path.parent / Path(file).expanduser()

    def mistake(self, key: Key, message: str, mend: str = "") -> Mistake:
        """Parts of `key` that the user's short form left unwritten are passed over."""
        written: Key = ()
        for part in key:
            if (*written, part) in self.lines:
                written = (*written, part)
        place = f"line {self.lines[written]}" if written else ""
        return Mistake(str(self.path), place, message, mend)

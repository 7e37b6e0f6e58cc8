"""A finished plot. It is apart from the drawing so that the page need not import matplotlib."""

from base64 import b64encode
from dataclasses import dataclass


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    svg: bytes

    @property
    def address(self) -> str:
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"

"""Data flows one way: a package imports only from those above it in the architecture's table."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_package_imports_from_below():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page, re.M)
    level = {name: n for n, row in enumerate(rows) for name in re.findall(r"`(\w+)/?`", row)}
    upward = [
        (str(path), imported)
        for path in ROOT.glob("ataspec/**/*.py")
        if (own := path.relative_to(ROOT / "ataspec").parts[0].removesuffix(".py")) != "__init__"
        for imported in re.findall(r"from ataspec(?:\.| import )(\w+)", path.read_text("utf-8"))
        if level[imported] > level[own]
    ]
    assert upward == []

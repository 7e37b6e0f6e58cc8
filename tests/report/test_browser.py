import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]
# The report has no script and allows none, so it is measured from a page around it.
FRAMES = """<!DOCTYPE html><meta charset="utf-8">
<iframe width="360" srcdoc="{report}"></iframe><iframe width="1200" srcdoc="{report}"></iframe>
<script>
onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({{contentDocument: page}}) => ({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: [...page.images].filter(image => image.naturalWidth > 0).length,
    verdict: page.querySelector("main").innerText.slice(0, 30),
  }})))
</script>"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


def browse(page, folder, option):
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}", option, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def test_every_plot_shows_and_nothing_overflows_a_phone_or_a_desktop(broken, tmp_path):
    report = html.escape((broken.out / "report.html").read_text(encoding="utf-8"))
    (tmp_path / "frames.html").write_text(FRAMES.format(report=report), encoding="utf-8")
    shown = browse(tmp_path / "frames.html", tmp_path, "--dump-dom")
    verdict = "✗ The rules cannot all be met:"
    expected = {"overflow": 0, "pictures": len(broken.plots), "verdict": verdict}
    assert json.loads(re.search(r"<body>(.*)</body>", shown, re.S)[1]) == [expected] * 2


def test_it_prints_on_a_few_pages(broken, tmp_path):
    browse(broken.out / "report.html", tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8

"""The real process, in a log, in an ASCII locale and on a terminal."""

import os
import re
import subprocess
from contextlib import suppress

import pytest

from tests.pipeline.project import ATA, PATIENCE, environment

COLOUR = re.compile(r"\x1b\[(\d+;)*(3[0-8]|9[0-7])[;m]")
BROKEN = "assemble", "spec.yaml", "--workers", "1", "--set", "length=3"


def test_a_log_in_an_ascii_locale_gets_plain_lines(fresh):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "FORCE_COLOR": "1"}
    fresh.edit("bank.csv", "algebra", "algèbre")
    done = fresh.ata("assemble", "spec.yaml", "--workers", "1", **locale)
    text = done.stdout + done.stderr
    assert done.returncode == 0 and text.isascii() and not re.search("[\x1b\r?]", text)
    assert "Bootstrap: 130 of 130\n" in done.stderr and "theta" in done.stdout
    last = re.findall(r"Search: .* best (\S+), all rules met\n", done.stderr)[-1]
    assert float(last) == pytest.approx(fresh.summary()["objective"], abs=0.002)
    assert "algèbre" in (fresh.out / "forms.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "live", "coloured"),
    [({}, True, True), ({"NO_COLOR": "1"}, True, False), ({"CI": "true"}, False, False)],
)
def test_a_terminal_gets_a_live_line_and_colour_unless_told(assembled, settings, live, coloured):
    ours, theirs = pytest.importorskip("pty").openpty()
    place = {"cwd": assembled.folder, "env": environment(TERM="xterm-256color", **settings)}
    with subprocess.Popen([*ATA, *BROKEN], stdout=theirs, stderr=theirs, **place) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # which is how Linux says that the other end has closed
            while more := os.read(ours, 4096):
                shown += more
        os.close(ours)
        assert process.wait(PATIENCE) == 3
    text = shown.decode()
    assert ("\x1b" in text, "\x1b[2K" in text, bool(COLOUR.search(text))) == (live, live, coloured)
    assert text.count("\x1b[?25l") == text.count("\x1b[?25h")  # the cursor is shown again

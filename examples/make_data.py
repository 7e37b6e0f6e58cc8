"""Writes the simulated files in examples/data. Run it in an empty folder, and copy them over."""

from pathlib import Path

import numpy as np

from ataspec.durable import write_new_files
from ataspec.starter.example import example_tables
from ataspec.study.files import csv_text

ITEMS, PASSAGES, PER_PASSAGE, ANCHORS = 240, 12, 7, 6


def calibrated_bank() -> str:
    random = np.random.default_rng(1)
    header = "item_id domain dok seconds passage anchor enemy_set a b se_a se_b"
    rows: list[list[object]] = [[*header.split()]]
    for number in range(ITEMS):
        reads = number < PASSAGES * PER_PASSAGE
        a, b = random.lognormal(0.1, 0.3), random.normal(0, 1.1)
        rows.append(
            [
                f"Q{number + 1:03}",
                "reading" if reads else ("algebra", "geometry", "data")[number % 3],
                random.integers(1, 4),
                5 * random.integers(8, 25),
                f"P{number // PER_PASSAGE + 1:02}" if reads else "",
                "yes" if number >= ITEMS - ANCHORS else "no",
                f"E{number // 2 - 49}" if 100 <= number < 120 else "",
                *(f"{value:.3f}" for value in (a, b, 0.06 + 0.06 * a, (0.08 + 0.05 * b**2) / a)),
            ]
        )
    return csv_text(rows)


if __name__ == "__main__":
    write_new_files(Path(), {**example_tables(), "calibrated.csv": calibrated_bank()})

"""A small simulated bank with responses, for trying ata without any data."""

from collections.abc import Sequence

import numpy as np

from ataspec.study.files import csv_text, responses_text
from ataspec.study.pool import PoolDesign, simulate_pool

_DESIGN = PoolDesign(items=80, respondents=1200, responses_per_item=600)
_SEED = 1
_DOMAINS = ("algebra", "geometry", "data", "algebra", "geometry")
_UNITS, _ENEMY_SETS = 4, 3  # each of two items


def example_tables() -> dict[str, str]:
    """File name → CSV text."""
    responses = simulate_pool(_DESIGN, _SEED).responses
    return {"bank.csv": _bank(responses.item_ids), "responses.csv": responses_text(responses)}


def _bank(ids: Sequence[str]) -> str:
    random = np.random.default_rng(_SEED)
    rows: list[Sequence[object]] = [("item_id", "domain", "format", "seconds", "unit", "enemy_set")]
    for number, item in enumerate(ids):
        pair, is_open = number // 2, number % 4 == 3
        unit = f"U{pair + 1}" if pair < _UNITS else ""
        enemies = f"E{pair - _UNITS + 1}" if 0 <= pair - _UNITS < _ENEMY_SETS else ""
        seconds = 5 * int(random.integers(18, 31) if is_open else random.integers(8, 17))
        domain = _DOMAINS[pair % len(_DOMAINS)]
        rows.append((item, domain, "open" if is_open else "choice", seconds, unit, enemies))
    return csv_text(rows)

import multiprocessing
import operator
import os
import time

import pytest

from ataspec import InputError, MachineError
from ataspec.workers.choice import open_executor
from tests.workers import tasks


@pytest.mark.parametrize("workers", [1, 2])
def test_results_and_errors_come_back_under_their_numbers(workers):
    with open_executor(workers, None) as executor:
        shared = executor.share([10, 20, 30])
        results = executor.map(operator.getitem, [(shared, n) for n in (2, 0, 1, 0)])
        assert dict(results) == {0: 30, 1: 10, 2: 20, 3: 10}
        with pytest.raises(IndexError):
            executor.call(operator.getitem, shared, 3)


def test_a_shared_value_reaches_each_worker_once():
    with open_executor(2, None) as executor:
        shared = executor.share(tasks.Counted())
        seen = {result for _, result in executor.map(tasks.count_openings, [(shared,)] * 10)}
    assert [openings for _, openings in seen] == [1, 1]


def test_workers_get_one_thread_and_the_callers_settings_stay(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    with open_executor(2, None) as executor:
        assert executor.on_every_worker(os.getenv, "OMP_NUM_THREADS") == ["1", "1"]
    assert os.environ["OMP_NUM_THREADS"] == "7"


def test_a_killed_worker_is_an_error_and_the_busy_one_is_stopped():
    with pytest.raises(MachineError, match="worker process died"), open_executor(2, None) as pool:
        pool.submit(1, time.sleep, 3600)
        pool.call(tasks.die)
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("workers", [0, -1, 10_000])
def test_an_absurd_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="--workers"):
        open_executor(workers, None)

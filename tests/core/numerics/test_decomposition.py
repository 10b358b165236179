"""Cancel does not wait for a large decomposition, nor for a row of large products."""

import threading

import numpy as np
import pytest

import almm
from almm.almm_plugin.common.progress import cancellable
from almm.almm_plugin.core.numerics import decomposition
from almm.almm_plugin.core.numerics.blas import product


@pytest.fixture(autouse=True)
def all_are_large(monkeypatch):
    monkeypatch.setattr(decomposition, "QUICK_MULTIPLICATIONS", 0)
    monkeypatch.setattr(decomposition, "GRACE_SECONDS", 0)


def test_cancel_is_answered_while_the_decomposition_runs():
    started, allowed, finished = threading.Event(), threading.Event(), threading.Event()

    def slow(matrix):
        started.set()
        allowed.wait(20)
        finished.set()

    before = set(threading.enumerate())
    with cancellable(started.is_set), pytest.raises(almm.Cancelled):
        decomposition.decompose(slow, np.eye(2))
    assert not finished.is_set()
    (thread,) = set(threading.enumerate()) - before
    allowed.set()
    thread.join(20)
    assert not thread.is_alive()


def test_results_and_errors_come_back_and_no_thread_stays():
    before = threading.active_count()
    assert decomposition.decompose(np.linalg.svd, np.diag([2.0, 3.0]), compute_uv=False) == pytest.approx([3, 2])
    with pytest.raises(np.linalg.LinAlgError):
        decomposition.decompose(np.linalg.inv, np.zeros((2, 2)))
    assert threading.active_count() == before


def test_a_large_product_looks_at_cancel_first():
    with cancellable(lambda: True), pytest.raises(almm.Cancelled):
        product(np.zeros((1100, 1100)), np.zeros((1100, 1100)))

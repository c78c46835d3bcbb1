"""Large data are spread over threads, which changes no bit of a result."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_lifetime as pml
from pymc_lifetime._utils import threads


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    rng = np.random.default_rng(0)
    x, ends = rng.normal(size=(2, 300_000))
    times = rng.weibull(1.5, len(x)) * np.exp(x / 2)
    data = pml.LifetimeData.from_events(
        np.minimum(times, np.exp(ends)), times < np.exp(ends), covariates=pd.DataFrame({"x": x})
    )
    pools, results = [], []
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda count: pools.append(count) or ThreadPoolExecutor(count))
    for count in "123":
        monkeypatch.setenv("OMP_NUM_THREADS", count)
        fit = pml.fit(pml.Weibull, data, formula="x")
        results.append(np.hstack([fit.loglik, fit.params, fit.se, pml.Weibull.freeze(1.5, 2).logsf(times)]))
        assert 1 + max(pools, default=0) == int(count)
    assert (results[0] == results[1]).all() and (results[0] == results[2]).all()
    np.testing.assert_allclose(results[0][-len(x) :], stats.weibull_min(1.5, scale=2).logsf(times), rtol=1e-13)
    np.testing.assert_allclose(fit.params[["alpha", "x"]], [1.5, 0.5], rtol=0.01)


def test_workers_start_no_threads_of_their_own(monkeypatch):
    monkeypatch.setattr(threads, "_cores", lambda: 4)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(multiprocessing, "parent_process", lambda: None)
    assert threads.allowed_threads() == 4
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(threads.allowed_threads).result() == 1
    monkeypatch.setattr(multiprocessing, "parent_process", multiprocessing.current_process)
    assert threads.allowed_threads() == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "2,1")
    assert threads.allowed_threads() == 2


@pytest.mark.parametrize("in_caller", [True, False])
def test_threads_keep_numpys_settings_pass_on_errors_and_end(monkeypatch, in_caller):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    before, caller, both_work = set(threading.enumerate()), threading.current_thread(), threading.Barrier(2)

    def task(place):
        if place < 2:
            both_work.wait(timeout=60)
        return np.log(float((threading.current_thread() is caller) != in_caller))

    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        threads.in_threads(task, range(6))
    assert set(threading.enumerate()) <= before


def test_each_task_runs_once_and_its_result_keeps_its_place(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    done = []
    assert threads.in_threads(lambda task: done.append(task) or -task, range(5000)) == list(range(0, -5000, -1))
    assert sorted(done) == list(range(5000))

"""Simulation studies and fits by group, alone and on workers."""

import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import pandas as pd
import pytest

import pymc_lifetime as pml
from tests.cases import PLAIN


def test_a_study_matches_exact_theory():
    # With r failures the estimate of a rate of 1 is r over a gamma(r) variable.
    table = pml.simulation_study(
        pml.Exponential, {"lam": 1}, 12, censoring={"failures": 8}, replicates=600, interval="log", seed=1
    )
    row = table.iloc[0]
    assert abs(row.bias - 1 / 7) < 3 * row.bias_se
    assert abs(row.mse - 10 / 42) < 3 * row.mse_se
    assert abs(row.coverage - 0.9398) < 3 * row.coverage_se
    assert row.rmse == pytest.approx(row.mse**0.5)


def test_every_fit_is_counted():
    methods = {"likelihood": {}, "squares": {"method": "lse"}}
    options = {"censoring": {"time": 0.3}, "replicates": 40, "quantiles": [0.1], "interval": None, "seed": 1}
    table = pml.simulation_study(pml.LinearExponential, {"alpha": 0.5, "beta": 0}, [6, 30], methods, **options)
    assert len(table) == 2 * 2 * 3
    first = table.iloc[0]
    assert first.failed == pytest.approx(40 * np.exp(-0.15 * 6), abs=8)
    assert 0 < first.boundary <= 40 - first.failed
    assert table.truth[table.parameter == "B10"].tolist() == pytest.approx([-2 * np.log(0.9)] * 4)


def test_random_censoring_has_the_share_asked_for():
    def variance(censoring):
        return pml.simulation_study(
            pml.Exponential, {"lam": 1}, 400, censoring=censoring, replicates=200, interval=None, seed=1
        ).mse.item()

    assert variance({"share": 0.75}) == pytest.approx(1 / 100, rel=0.3)
    with pytest.raises(ValueError, match="censoring must be"):
        variance(0.75)


def test_fits_by_group():
    kidney = pml.datasets.load("kidney")
    table = pml.fit_groups(pml.Exponential, kidney, ["disease", "sex"], quantiles=[0.1])
    totals = kidney.to_frame().assign(failed=kidney.exact).groupby(["disease", "sex"])[["failed", "lower"]].sum()
    np.testing.assert_allclose(table.lam, totals.failed / totals.lower)
    np.testing.assert_allclose(table.B10, -np.log(0.9) / table.lam)
    assert "no unit failed" in pml.fit_groups(pml.Weibull, pml.datasets.load("imotor"), "temp").note[150]


def test_one_seed_gives_the_same_numbers_on_any_number_of_workers(capfd):
    def run(n_jobs):
        study = pml.simulation_study(pml.Weibull, {"alpha": 2, "beta": 1}, 10, replicates=24, seed=3, n_jobs=n_jobs)
        return study, pml.fit(pml.Weibull, PLAIN).gof(24, seed=3, n_jobs=n_jobs)

    for alone, shared in zip(run(1), run(2), strict=True):
        pd.testing.assert_frame_equal(alone, shared, check_exact=True)
    assert "Simulation" not in "".join(capfd.readouterr())


def test_a_dask_cluster_with_a_users_family_survives_a_lost_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    parent, marker = os.getpid(), tmp_path / "lost"

    class Square(pml.Family):
        parameters = {"rate": "positive"}

        def cumulative_hazard(t, rate):
            return rate * t**2

    def lose_a_worker_once(lifetimes, rng):
        if os.getpid() != parent and rng.random() < 0.1 and not marker.exists():
            marker.touch()
            os._exit(1)
        return lifetimes

    def run():
        return pml.simulation_study(
            Square, {"rate": 2}, 10, censoring=lose_a_worker_once, replicates=100, interval=None, seed=1
        )

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config("dask"),
    ):
        on_cluster = run()
    assert marker.exists()
    pd.testing.assert_frame_equal(on_cluster, run(), check_exact=True)


ENDLESS = """
import os, pathlib, signal, pymc_lifetime as pml

# A background job inherits an ignored Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

def note_the_worker(lifetimes, rng):
    pathlib.Path(f"{os.getpid()}.worker").touch()
    return lifetimes

pml.simulation_study(pml.Weibull, {"alpha": 2, "beta": 1}, 30, censoring=note_the_worker, replicates=200_000, n_jobs=2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")
def test_ctrl_c_stops_a_study_that_shows_its_progress_and_leaves_no_worker(tmp_path):
    import pty

    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    env = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen([sys.executable, "-c", ENDLESS], cwd=tmp_path, stderr=terminal, env=env)
    shown, interrupted = b"", False
    try:
        while process.poll() is None:
            time.sleep(0.1)
            try:
                shown += os.read(screen, 2**20)
            except BlockingIOError:
                continue
            if not interrupted and len(list(tmp_path.glob("*.worker"))) == 2:
                interrupted = True
                process.send_signal(signal.SIGINT)
    finally:
        process.kill()
    assert b"Simulation" in shown
    assert process.returncode == -signal.SIGINT
    for worker in tmp_path.glob("*.worker"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(worker.stem), 0)

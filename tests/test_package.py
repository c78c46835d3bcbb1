"""The package as a whole: its import, and the code in its manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import pymc_lifetime as pml

ROOT = Path(__file__).parent.parent
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```python" in page.read_text("utf-8")
]

BARE = """
import os, warnings
import numpy as np
before = dict(os.environ), np.geterr(), np.get_printoptions()
import pymc_lifetime as pml
import pytensor
assert not pytensor.config.cxx
assert (np.geterr(), np.get_printoptions()) == before[1:]
assert all(os.environ.get(name) == before[0].get(name) for name in ("PYTENSOR_FLAGS", "XDG_CACHE_HOME"))
print(pml.fit(pml.SlashLindleyRayleigh, pml.datasets.load("aarset")).loglik)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX home folder")
def test_fitting_needs_no_compiler_and_no_home_folder_and_changes_no_setting(tmp_path):
    (tmp_path / "file").touch()
    env = {name: value for name, value in os.environ.items() if name not in ("PYTENSOR_FLAGS", "XDG_CACHE_HOME")}
    env |= {"HOME": str(tmp_path / "file" / "home"), "PATH": str(tmp_path)}
    run = subprocess.run([sys.executable, "-c", BARE], env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert float(run.stdout) == pytest.approx(-264.039498)


def test_every_public_name_has_an_example():
    spaces = [pml, pml.generators, pml.frequentist, pml.nonparametric, pml.datasets, pml.plots]
    objects = {name: getattr(space, name) for space in spaces for name in space.__all__}
    assert [name for name, thing in objects.items() if callable(thing) and ">>>" not in thing.__doc__] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_in_the_manual_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = (
        re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M),
        {"__name__": "manual"},
    )
    for block in blocks:
        exec(compile(block, str(page), "exec"), names)
    plt.close("all")
    assert "pml" in names or "papers" in names

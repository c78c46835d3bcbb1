"""No public name, argument, attribute or flag of a release has gone. The files in `releases/` never change."""

import json
from pathlib import Path

import pytest

import pymc_lifetime as pml
from tests.interface import arguments, breaks, interface


def test_programs_written_against_each_release_keep_working():
    present = interface()
    releases = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("releases/*")}
    assert {"0.1.0", pml.__version__} <= set(releases)
    assert [f"{version}: {each}" for version, old in releases.items() for each in breaks(old, present)] == []


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, c=2, d=3, **more: 0, []),
        (lambda a, new=0, b=1, *, c=2, **more: 0, ["f lacks 1:b"]),
        (lambda a, *, b=1, c=2, **more: 0, ["f lacks 1:b"]),
        (lambda a, /, b=1, *, c=2, **more: 0, ["f lacks a="]),
        (lambda a, b=1, **more: 0, ["f lacks c="]),
        (lambda a, b=1, *, c=2: 0, ["f lacks **"]),
        (lambda a, b, *, c=2, **more: 0, ["f requires b"]),
    ],
)
def test_each_kind_of_break_is_found(changed, expected):
    released = {"f": arguments(lambda a, b=1, *, c=2, **more: 0), "g": {}}
    assert list(breaks(released, {"f": arguments(changed)})) == [*expected, "g has gone"]

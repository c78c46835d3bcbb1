"""Parametric lifetime analysis with PyMC: one log-density for posteriors and for maximum likelihood.

Start with `fit`, `sample` and `compare`. A family such as `Weibull` is also a PyMC distribution.
"""

import importlib as _importlib
from importlib.util import find_spec as _find_spec

import lazy_loader as _lazy_loader

from pymc_lifetime._utils import startup as _startup

__version__ = "0.2.0"

_startup.allow_read_only_home()

# PyMC takes seconds to import, so each name of `__init__.pyi` loads on its first use.
_load, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)

# Names that users look for here. They are spelled out, as a wrong name must not load PyMC.
_ELSEWHERE = {
    "generators": "beta competing_risks cure exponentiated hazard_power kumaraswamy lindley marshall_olkin mixture "
    "new_extended series shifted_poisson slash threshold transmuted",
    "nonparametric": "aalen_johansen kaplan_meier log_rank_test total_time_on_test turnbull",
}


def __getattr__(name: str) -> object:
    if name in __all__:
        return _load(name)
    if name.isidentifier() and _find_spec(f"{__name__}.{name}"):
        return _importlib.import_module(f"{__name__}.{name}")
    hints = [f"; use {__name__}.{module}.{name}" for module, names in _ELSEWHERE.items() if name in names.split()]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}" + "".join(hints))


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})

"""The words in which people write whether a unit failed."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

YES = {"1", "true", "t", "yes", "y", "ja", "oui", "wahr", "vrai"}
NO = {"0", "false", "no", "n", "nein", "non", "falsch", "faux"}
FAILED = {"fail", "failed", "failure", "broken", "dead", "death", "deceased", "died", "event"}
SURVIVED = {
    *("censored", "right censored", "right-censored", "suspended", "suspension"),
    *("alive", "survived", "survivor", "running", "working", "in service", "ok", "pass", "passed"),
}


def spelling(value: Any) -> str:
    """One spelling for ``"Yes "`` and ``"yes"``, and one for ``1``, ``1.0`` and ``"1,00"``."""
    word = " ".join(unicodedata.normalize("NFKC", str(value)).casefold().split())
    return re.sub(r"^(-?\d+)[.,]0+(e\+?0+)?$", r"\1", word)


def spellings(values: Any) -> tuple[np.ndarray, list[str]]:
    """Codes, and the words that they index. A missing value is the empty word."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return codes, ["" if pd.isna(value) else spelling(value) for value in distinct]


def meanings(words: Iterable[str]) -> dict[str, bool]:
    """True for a failure and false for a survivor, for those words of one column that are clear."""
    present = set(words)
    known = dict.fromkeys(YES | FAILED, True) | dict.fromkeys(NO | SURVIVED, False)
    # A letter takes its meaning from its company: F is false beside T but a failure beside S,
    # and S beside N is a Spanish yes.
    if not present & (YES | NO):
        known |= {"s": False, "c": False}
        if present & (FAILED | SURVIVED | {"s", "c"}):
            known["f"] = True
    elif "t" in present:
        known["f"] = False
    return {word: known[word] for word in present if word in known}

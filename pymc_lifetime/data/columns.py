"""Turn one column of a caller's input into a checked array."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pymc_lifetime.data.words import Kind, meanings, spelled_twice, spellings
from pymc_lifetime.errors import DataError

# A column with more values than this holds remarks or serial numbers.
_MOST_CATEGORIES = 1000


def refuse(bad: np.ndarray, cause: Callable[[int], str]) -> None:
    """Raise for the first row that is `bad`, with the cause that `cause` words for that row."""
    if np.count_nonzero(bad):
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        more = f" (and {others} more row{'s' * (others > 1)} like it)" if others else ""
        raise DataError(cause(row) + more, row)


def refuse_missing(values: pd.Series | pd.DataFrame, name: str) -> None:
    missing = pd.isna(values.array) if isinstance(values, pd.Series) else values.isna().any(axis="columns").to_numpy()
    refuse(missing, lambda row: f"the {name} is missing; fill it in, or leave such rows out")


def flat_column(values: Any, name: str, length: int | None) -> np.ndarray:
    """`values` as one flat array. With a `length`, one value serves all rows."""
    if isinstance(values, np.ndarray) and values.dtype.names:
        raise DataError(f"the {name} must be one column; pass a table through pml.read_data, which names its columns")
    if isinstance(values, np.ma.MaskedArray):
        refuse(np.ma.getmaskarray(values), lambda row: f"the {name} is masked")
    try:
        # NumPy asks a Series for several attributes that it lacks, each of which it looks for among its labels.
        array = np.asarray(values.array if isinstance(values, pd.Series) else values)
    except ValueError:
        raise DataError(f"the {name} must be one flat column of values") from None
    if array.ndim == 0 and length is not None:
        return np.broadcast_to(array, length)
    if array.ndim != 1:
        raise DataError(f"the {name} must be one column of values, but its shape is {array.shape}")
    if length is not None and len(array) != length:
        raise DataError(f"unequal lengths: there are {length} rows, but the {name} has {len(array)} values")
    if not len(array):
        raise DataError("the data are empty")
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder())


def in_native_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Some binary files keep their bytes in the other order, which pandas holds but cannot work with."""
    kinds = zip(frame.columns, frame.dtypes.tolist(), strict=True)
    swapped = {name: kind.newbyteorder() for name, kind in kinds if isinstance(kind, np.dtype) and not kind.isnative}
    return frame.astype(swapped) if swapped else frame


def numbers(values: Any, name: str, length: int | None = None) -> np.ndarray:
    """A private copy of `values` as non-negative floats. With a `length`, one value serves all rows."""
    array = flat_column(values, name, length)
    if array.dtype.kind in "mM":
        raise DataError(f"the {name} holds dates or durations; divide durations by a unit to get numbers")
    if array.dtype.kind in "bc":
        raise DataError(f"the {name} holds {array.dtype} values, not real numbers")
    if array.dtype.kind not in "fiu":
        parsed = pd.to_numeric(pd.Series(array, dtype=object), errors="coerce")
        floats = parsed.to_numpy(dtype=float, na_value=np.nan)
        refuse(np.isnan(floats) & ~pd.isna(array), lambda row: f"the {name} {array.item(row)!r} is not a number")
        array = floats
    result = np.array(array, dtype=float)
    if not result.min() >= 0:
        refuse(np.isnan(result), lambda row: f"the {name} is missing (NaN)")
        refuse(result < 0, lambda row: f"the {name} {result[row]:g} is negative")
    return result


def failures(event: Any, length: int) -> np.ndarray:
    """True where `event` says that the unit failed."""
    array = flat_column(event, "event", length)
    if array.dtype.kind == "b":
        return array
    refuse(pd.isna(array), lambda row: "the event is missing")
    codes, words = spellings(array)
    known = meanings(words)
    refuse(
        np.array([word not in known for word in words])[codes],
        lambda row: (
            f"the event {array.item(row)!r} is not clearly yes or no; give true or 1 for a failure and "
            "false or 0 for a survivor (for a status coded 1/2 with 2 for death, pass status == 2)"
        ),
    )
    refuse(
        np.array([known[word] in (Kind.LEFT, Kind.INTERVAL) for word in words])[codes],
        lambda row: f"the event {array.item(row)!r} is neither exact nor a survivor; use from_intervals or read_data",
    )
    return np.array([not known[word].survived for word in words])[codes]


def spelling_doubt(cells: pd.Series) -> str | None:
    """A warning, if a covariate spells what may be one category in two ways."""
    if cells.dtype.kind != "O" or len(distinct := cells.dropna().astype(str).unique()) > _MOST_CATEGORIES:
        return None
    if (pair := spelled_twice(distinct)) is None:
        return None
    return (
        f"the covariate {cells.name!r} has both {pair[0]!r} and {pair[1]!r}, which count as two categories; "
        "if they are one, spell them alike"
    )


def as_frame(table: Any) -> pd.DataFrame | None:
    """A frame of any library that narwhals knows, or a structured array, as one of pandas. None for the rest."""
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, np.ma.MaskedArray) and table.dtype.names:
        return pd.DataFrame(np.ma.getdata(table)).mask(pd.DataFrame(np.ma.getmaskarray(table)))
    if isinstance(table, np.ndarray | dict | list):
        return pd.DataFrame(table) if isinstance(table, np.ndarray) and table.dtype.names else None
    import narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        return None
    return pd.DataFrame({name: _from_narwhals(frame[name]) for name in frame.columns})


def _from_narwhals(column: Any) -> Any:
    import narwhals

    if column.dtype == narwhals.Enum:
        return pd.Categorical(column.to_list(), column.dtype.categories)
    is_zoned = getattr(column.dtype, "time_zone", None) is not None
    return column.to_list() if is_zoned else column.to_numpy()


def is_event_and_time(table: Any) -> bool:
    """Whether this is scikit-survival's structured array: true for a failure, whatever its name, and then the time."""
    fields = getattr(table.dtype, "names", None) if isinstance(table, np.ndarray) else None
    return fields is not None and len(fields) == 2 and table.dtype[0].kind == "b" and table.dtype[1].kind in "fiu"

"""The two errors that the package raises on purpose."""


class DataError(ValueError):
    """The data cannot be used. The message names the row and the cause.

    Attributes
    ----------
    cause : str
        What is wrong, without the place.
    row : int or None
        Position of the first bad row, counted from 0.

    Examples
    --------
    >>> pml.LifetimeData.from_events([5, -3], [1, 1])
    Traceback (most recent call last):
    pymc_lifetime.errors.DataError: row 1: the time -3 is negative
    """

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause if row is None else f"row {row}: {cause}")
        self.cause, self.row = cause, row


class FitError(RuntimeError):
    """No estimate exists. The message says why, and what to try.

    Examples
    --------
    >>> pml.fit(pml.Weibull, [7, 7, 7])
    Traceback (most recent call last):
    pymc_lifetime.errors.FitError: No estimate exists: ...
    """

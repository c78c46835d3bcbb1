"""Spread blocks of rows over threads, where nothing else is using the cores."""

import contextvars
import functools
import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# More threads than this only wait for memory, unless the user asks for them.
_MOST_THREADS = 8
# A thread must have this many tasks to repay its start.
_FEWEST_TASKS = 3


@functools.cache
def _cores() -> int:
    import joblib  # Slow to import. It knows of affinities and of a container's quota.

    return joblib.cpu_count()


def allowed_threads() -> int:
    """``OMP_NUM_THREADS``, which joblib sets in its workers; or else the cores, but one in a worker of any pool."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if stated.isdecimal() and int(stated):
        return int(stated)
    return 1 if multiprocessing.parent_process() else min(_cores(), _MOST_THREADS)


def _next_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def in_threads(function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """`function` of each task, in order. No thread outlives the call, so a later fork is safe."""
    count = len(tasks) // _FEWEST_TASKS
    if count < 2 or (count := min(count, allowed_threads())) < 2:
        return [function(task) for task in tasks]
    waiting, results = deque(range(len(tasks))), {}

    def work() -> None:
        try:
            while (place := _next_of(waiting)) is not None:
                results[place] = function(tasks[place])
        finally:
            # After an error or Ctrl-C, no other thread starts a task.
            waiting.clear()

    # This thread works too, since the others are slow to get a core. A context holds NumPy's settings for warnings.
    with ThreadPoolExecutor(count - 1) as pool:
        others = [pool.submit(contextvars.copy_context().run, work) for _ in range(count - 1)]
        work()
    for other in others:
        other.result()
    return [results[place] for place in range(len(tasks))]

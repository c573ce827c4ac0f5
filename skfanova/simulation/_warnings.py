"""Collection of the warnings of many fits, so that each is shown once."""

import re
import threading
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from .._utils.messages import InferenceWarning, inference_checks

_NUMBER = re.compile(r"\d[\d.,]*(e[-+]?\d+)?")


class Notice(NamedTuple):
    """A warning and what raised it."""

    source: str
    category: type[Warning]
    text: str


class _Recorder:
    """Like ``catch_warnings(record=True)``, but several threads may record at once.

    The warning filters belong to the process, so the first thread to enter replaces
    them and the last to leave restores them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._logs: dict[int, list[tuple[type[Warning], str]]] = {}
        self._restore = ExitStack()
        self._show: Any = None

    @contextmanager
    def record(self) -> Iterator[list[tuple[type[Warning], str]]]:
        thread = threading.get_ident()
        with self._lock:
            if not self._logs:
                self._restore.enter_context(warnings.catch_warnings(action="always"))
                self._show, warnings.showwarning = warnings.showwarning, self._file
            outer = self._logs.get(thread)
            log = self._logs[thread] = []
        checked = inference_checks.set(False)
        try:
            yield log
        finally:
            inference_checks.reset(checked)
            with self._lock:
                if outer is None:
                    del self._logs[thread]
                else:
                    self._logs[thread] = outer
                if not self._logs:
                    self._restore.close()

    def _file(self, message: Any, category: Any, *where: Any, **more: Any) -> None:
        log = self._logs.get(threading.get_ident())
        if log is None:
            self._show(message, category, *where, **more)
        elif category is not InferenceWarning:
            log.append((category, str(message)))


record_warnings = _Recorder().record


def show_once(notices: Counter[Notice]) -> None:
    """Warn the caller of a public function, merging texts that differ in numbers."""
    for notice, count in _merge(notices):
        times = "once" if count == 1 else f"{count} times"
        text = f"{notice.text} [raised {times} by {notice.source}]"
        try:
            warning = notice.category(text)
        except TypeError:  # a category that is not built from a message
            warning = UserWarning(text)
        warnings.warn(warning, stacklevel=3)


def _merge(notices: Counter[Notice]) -> Iterable[tuple[Notice, int]]:
    first: dict[Notice, Notice] = {}
    merged: Counter[Notice] = Counter()
    for notice, count in notices.items():
        pattern = notice._replace(text=_NUMBER.sub("#", notice.text))
        merged[first.setdefault(pattern, notice)] += count
    return merged.items()

"""A progress bar for whoever is watching. Logs and pipes get nothing."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

#: Seconds before a bar appears, so that a short wait shows none.
_DELAY = 0.5
_SHAPE = "{desc} {percentage:3.0f}% {bar} {remaining} left"


@contextmanager
def progress(what: str, steps: int) -> Iterator[Callable[[], Any]]:
    """Give a function to call after each step. Dask's setting ``popsize.progress`` overrules."""
    import dask

    in_notebook = _in_notebook()
    # Calls from other threads are parts of some larger job, and their bars would pile up.
    is_watched = threading.current_thread() is threading.main_thread() and (
        in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    )
    if not dask.config.get("popsize.progress", is_watched):
        yield lambda: None
        return
    with bar(what, steps, as_widget=in_notebook and bool(find_spec("ipywidgets"))) as advance:
        yield advance


@contextmanager
def bar(what: str, steps: int, as_widget: bool = False) -> Iterator[Callable[[], Any]]:
    """Show the bar, whoever is watching."""
    if as_widget:
        from tqdm.notebook import tqdm
    else:
        from tqdm import tqdm
    with tqdm(desc=what, total=steps, delay=_DELAY, leave=False, bar_format=_SHAPE) as shown:
        yield shown.update


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")

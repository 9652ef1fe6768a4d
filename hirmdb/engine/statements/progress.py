"""A progress bar that suits the place: a widget in a notebook, text in a terminal, else none."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_DELAY = 0.5  # seconds; a quicker fit shows no bar


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Gives the function to call with the share done, or None if nobody is watching."""
    in_notebook = "ipykernel" in sys.modules and type(sys.stderr).__module__.startswith("ipykernel")
    if not in_notebook and not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # tqdm's advice to install ipywidgets; text does as well
        from tqdm.auto import tqdm

    with tqdm(total=1.0, desc=label, bar_format=_FORMAT, delay=_DELAY, leave=False) as bar:
        yield lambda share: bar.update(min(share, 1.0) - bar.n)

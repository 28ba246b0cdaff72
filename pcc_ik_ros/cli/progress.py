"""Shows long work on standard error, so that results on standard output stay clean."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """A function to call with each count done. The bar appears after a second, on a terminal."""
    from tqdm import tqdm

    with tqdm(
        total=total, unit=f" {unit}", unit_scale=True, delay=1, leave=False, disable=None
    ) as bar:
        yield bar.update


class _Announcer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() == "solve_targets":
            print(
                "Compiling the solvers; this takes a minute or two, once.",
                file=sys.stderr,
                flush=True,
            )


@contextmanager
def announce_compiling() -> Iterator[None]:
    """The cache logs the name of each function that it lacks; only one takes long."""
    logger, handler = logging.getLogger("pcc_ik_ros.compiler"), _Announcer()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)

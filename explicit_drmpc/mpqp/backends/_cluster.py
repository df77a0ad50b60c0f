"""Expanding batches on a dask.distributed cluster."""

import logging
import secrets
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from explicit_drmpc._arrays import Ints
from explicit_drmpc._version import __version__
from explicit_drmpc.errors import BadInput, LimitReached
from explicit_drmpc.mpqp.backends._workers import Workers, count_jobs
from explicit_drmpc.mpqp.expansion._batch import Batch, expand
from explicit_drmpc.mpqp.reduction._least_distance import Form

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2  # workers may join and leave


@contextmanager
def connect(scheduler: Any, jobs: int | None = None) -> Iterator[Any]:
    """Yield a Dask client whose workers run this release.

    `scheduler` is a `Client`, an address, or "local" to start `jobs` one-thread workers on loopback.
    """
    try:
        import distributed
    except ImportError:
        raise BadInput('A scheduler needs Dask. Install it with: pip install "explicit-drmpc[cluster]"') from None
    with ExitStack() as stack:
        client = scheduler
        if scheduler == "local":
            client = stack.enter_context(_local_cluster(count_jobs(jobs)))
        if not isinstance(client, distributed.Client):
            try:
                client = stack.enter_context(distributed.Client(client, timeout=_CONNECT_SECONDS, set_as_default=False))
            except (OSError, TypeError, ValueError) as error:
                raise BadInput(
                    f"Cannot reach a Dask scheduler at {scheduler}: {error}. Start one with `dask scheduler` and give "
                    "its address as tcp://HOST:PORT, or give `local`."
                ) from None
        _check_workers(client)
        yield client


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    """A new process starts by running the main script again, guarded or not. Workers need nothing from it."""
    from distributed import LocalCluster

    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        with cluster:
            yield cluster
    finally:
        sys.modules["__main__"] = script


@contextmanager
def cluster_workers(form: Form, client: Any) -> Iterator[Workers]:
    from distributed import KilledWorker

    # A task, unlike scattered data, is rerun if the only worker that holds its result is lost.
    shared = client.submit(_same, _Parcel(form), __version__, key=f"form-{secrets.token_hex(8)}")
    executor = client.get_executor(pure=False)
    submit = partial(executor.submit, _expand_parcel, shared)

    @lru_cache(maxsize=1)
    def threads_during(period: int) -> int:
        return max(sum(client.nthreads().values()), 1)

    try:
        yield Workers(submit, lambda: threads_during(int(time.monotonic() / _RECOUNT_SECONDS)), 0.5, 0.02)
    except (CancelledError, KilledWorker, OSError) as error:
        raise LimitReached(
            f"The Dask cluster failed ({type(error).__name__}: {error}). Check its scheduler and workers, and rerun."
        ) from error
    finally:
        executor.shutdown(wait=False)


class _Parcel:
    """Keeps Dask from looking inside the form."""

    def __init__(self, form: Form) -> None:
        self.form = form


def _same(parcel: _Parcel, version: str) -> tuple[_Parcel, str]:
    return parcel, version


def _expand_parcel(shared: tuple[_Parcel, str], keys: Ints, orders: Ints) -> tuple[Batch, float]:
    parcel, version = shared
    _require_version("that joined during the run", __version__, version)
    # Arrays from the network may be read-only, which numba would take for another signature.
    form = Form._make(part.copy() if isinstance(part, np.ndarray) else part for part in parcel.form)
    return expand(form, keys.copy(), orders.copy())


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        raise BadInput("The Dask scheduler has no workers. Start some with `dask worker ADDRESS`.") from None

    def installed() -> str:  # a local function travels by value, so it also runs where this package is missing
        import importlib.util

        return (
            importlib.import_module("explicit_drmpc").__version__ if importlib.util.find_spec("explicit_drmpc") else ""
        )

    for worker, version in client.run(installed).items():
        _require_version(worker, version, __version__)


def _require_version(worker: str, found: str, wanted: str) -> None:
    if found != wanted:
        has = f"explicit-drmpc {found}" if found else "no explicit-drmpc"
        raise BadInput(
            f"The Dask worker {worker} has {has}, but this run needs {wanted}. Install it there and restart."
        )

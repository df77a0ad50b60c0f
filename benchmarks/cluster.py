"""Two one-thread Dask workers on loopback against two threads, and what a batch costs the scheduler and the client."""

import time

from benchmarks._measuring import print_heading, print_row
from benchmarks.design import chain_of_masses
from benchmarks.scaling import explore
from explicit_drmpc.design import design_controller
from explicit_drmpc.mpqp import connect
from tests.support import case_problem


def main() -> None:
    small, design = (
        design_controller(each) for each in (case_problem("two_masses"), chain_of_masses(3).replace(horizon=6))
    )
    explore(small)
    start = time.perf_counter()
    regions, threads = explore(design, 2), time.perf_counter() - start
    with connect("local", 2) as client:
        explore(small, scheduler=client)  # the workers load their kernels
        scheduler = client.cluster.scheduler  # it shares this process with the client
        tasks, start, busy = scheduler.n_tasks, time.perf_counter(), time.process_time()
        assert explore(design, scheduler=client) == regions
        workers, busy, batches = time.perf_counter() - start, time.process_time() - busy, scheduler.n_tasks - tasks
    print_heading(
        "regions", "threads (s)", "workers (s)", "speed", "batches", "worker s a batch", "central CPU ms a batch"
    )
    print_row(
        regions,
        threads,
        workers,
        f"{100 * threads / workers:.0f} %",
        batches,
        2 * workers / batches,
        1e3 * busy / batches,
    )

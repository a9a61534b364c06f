"""Runs tasks on this machine."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from sweeping.tasks import Task


def core_count() -> int:
    return len(os.sched_getaffinity(0))


def run_here(tasks: list[Task], program: Path, jobs: int) -> None:
    if not tasks:
        return
    jobs = min(jobs, len(tasks))
    threads = max(1, core_count() // jobs)
    pool = ThreadPoolExecutor(jobs)
    try:
        futures = [pool.submit(task.run, program, threads) for task in tasks]
        for count, future in enumerate(as_completed(futures), 1):
            future.result()
            if sys.stderr.isatty():
                end = "\n" if count == len(tasks) else ""
                print(f"\r{count} of {len(tasks)} runs", end=end, file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)

"""Print how much faster ks_exact is than its peers, in the current environment.

    python asv_bench/ratios.py [TOPIC ...] [--only TEXT] [--page FILE]

A topic is a module of ``benchmarks`` with a list ``RACES``. It may also have a
dict ``FIGURES`` of functions that measure something else, such as memory.
"""

import argparse
import importlib
import os
import pkgutil
import platform
import re
import time
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import benchmarks
import numpy as np
import scipy
from benchmarks.common import Job, Race

HEADER = """\
| Work | ks_exact | Peer | Peer's time | Ratio | Target |
|---|--:|---|--:|--:|--:|"""
INTRODUCTION = """\
# Performance

Each row times ks_exact and a peer on the same input, alternately, in one process,
and keeps the best time of each. Trust the ratios more than the times. Where a peer
works point by point and would take minutes, it is timed on an even share of the work
and scaled up. "1,000 points" are spread evenly over `d * sqrt(n)` from 0.5 to 2.5.

This page is written by `python asv_bench/ratios.py --page docs/performance.md`. The
same work is an asv suite: run `asv run --python=same` in `asv_bench/`. The figures for
Dask are on [its own page](dask.md#time-and-memory).

Measured on {processor}, {cores} cores, with Python {python}, NumPy {numpy} and SciPy
{scipy}.
"""


def best_times(jobs: tuple[Job, Job], seconds: float = 0.6) -> list[float]:
    """Alternate between the jobs, so that a noisy moment hits both alike."""
    best = [float("inf")] * len(jobs)
    spent, rounds = 0.0, 0
    while rounds < 2 or (rounds < 3 and spent < 10) or spent < seconds:
        for i, job in enumerate(jobs):
            began = finished = time.perf_counter()
            while finished - began < seconds / 20:
                started = time.perf_counter()
                job()
                finished = time.perf_counter()
                best[i] = min(best[i], finished - started)
            spent += finished - began
        rounds += 1
    return best


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def row(race: Race) -> str:
    ours, theirs = best_times(race.prepare())
    theirs /= race.peer_share
    ratio = theirs / ours
    target = "" if race.target is None else f"{race.target:,.4g}x"
    if race.target is not None and ratio < race.target:
        target += " (missed)"
    shown = f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
    cells = race.work, duration(ours), race.peer, duration(theirs), shown, target
    return f"| {' | '.join(cells)} |"


def topics() -> dict[str, ModuleType]:
    names = (module.name for module in pkgutil.iter_modules(benchmarks.__path__))
    names = sorted(names, key=lambda name: ("sample" not in name, name))
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    return {name: m for name, m in modules.items() if hasattr(m, "RACES")}


def report(topic: ModuleType, only: str = "") -> Iterator[str]:
    """Yield the lines of a topic's Markdown section."""
    yield f"## {(topic.__doc__ or topic.__name__).splitlines()[0].rstrip('.')}\n"
    if topic.RACES:
        yield HEADER
    yield from (row(race) for race in topic.RACES if only in race.work)
    yield ""
    for name, measure in getattr(topic, "FIGURES", {}).items():
        if only in name:
            yield f"- {name}: {measure()}"
    yield ""


def introduction() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = cpuinfo.exists() and re.search(r"model name\s*: (.*)", cpuinfo.read_text())
    processor = model[1] if model else platform.processor()
    return INTRODUCTION.format(
        processor=f"{processor} ({platform.machine()})",
        cores=os.cpu_count(),
        python=platform.python_version(),
        numpy=np.__version__,
        scipy=scipy.__version__,
    )


def main() -> None:
    known = topics()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("topics", nargs="*", help=f"any of: {', '.join(known)}")
    parser.add_argument("--only", default="", help="run the work that has this text")
    parser.add_argument("--page", type=Path, help="write the manual's page here too")
    options = parser.parse_args()
    lines = [introduction()]
    for name in options.topics or known:
        if name not in known:
            parser.error(f"unknown topic {name!r}")
        for line in report(known[name], options.only):
            print(line, flush=True)
            lines.append(line)
    if options.page:
        page = re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip()
        options.page.write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

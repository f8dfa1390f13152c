"""Print how much faster ks_exact is than its peers, in the current environment.

    python asv_bench/ratios.py [TOPIC ...] [--only TEXT]

A topic is a module of ``benchmarks`` with a list ``RACES``. It may also have a
dict ``FIGURES`` of functions that measure something else, such as memory.
"""

import argparse
import importlib
import pkgutil
import time
from collections.abc import Iterator
from types import ModuleType

import benchmarks
from benchmarks.common import Job, Race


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
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    return {name: m for name, m in modules.items() if hasattr(m, "RACES")}


def report(topic: ModuleType, only: str = "") -> Iterator[str]:
    """Yield the lines of a topic's Markdown section."""
    yield f"## {(topic.__doc__ or topic.__name__).splitlines()[0].rstrip('.')}\n"
    yield "| Work | ks_exact | Peer | Peer's time | Ratio | Target |"
    yield "|---|--:|---|--:|--:|--:|"
    yield from (row(race) for race in topic.RACES if only in race.work)
    yield ""
    for name, measure in getattr(topic, "FIGURES", {}).items():
        if only in name:
            yield f"- {name}: {measure()}"
    yield ""


def main() -> None:
    known = topics()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("topics", nargs="*", help=f"any of: {', '.join(known)}")
    parser.add_argument("--only", default="", help="run the work that has this text")
    options = parser.parse_args()
    for name in options.topics or known:
        if name not in known:
            parser.error(f"unknown topic {name!r}")
        for line in report(known[name], options.only):
            print(line, flush=True)


if __name__ == "__main__":
    main()

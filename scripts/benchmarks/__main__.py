"""Runs one benchmark: `scripts/benchmark NAME [ARGUMENTS]`. Each has its own `--help`."""

import sys
from importlib import import_module

_BENCHMARKS = {
    "quality": "values on a folder of problems against a reference file (the default)",
    "fleets": "costs with a fleet against published ones, PyVRP's and those of fixed loads",
    "roads": "plans on real maps against OSRM, opening hours and straight lines",
    "road_scale": "the matrix and the page of 2,000 sites on a map",
    "addresses": "a map's addresses as people retype them, and some that it lacks",
    "year": "a year of holidays, missed routes and changes: replanned, blind and fresh",
    "contracts": "a firm's year of contracts, one-off jobs against PyVRP, and a sick day",
    "project": "opening a project with a long log, an offer, a move and an absence",
    "app": "how long a planner waits in the browser, also during a search",
    "ticks": "how long fifty crews wait when they report at once, during replans",
    "even": "what --even does to the hours of crews and routes, and to the driving",
    "replan": "how many sites a replan moves, and its time for 2,000",
    "speed": "the training step, the exact gradient and Algorithm 2 against plain versions",
    "paper": "the paper's Table 1 by paper_method, with all restarts in one call",
    "gpu": "accuracy against the CPU, Table 1 and runs a second, in eight minutes and offline",
    "intruders": "the protection of patrols, against references and without memory",
    "surprise": "what strategies keep of a cycle at each entropy",
    "sparse": "the time of sparse strategies with ten times the states",
    "sweep": "a sweep's cost per run, compilations, use of the cores and memory",
    "sources": "what each source of starting cycles is worth at equal time",
    "tours": "TSPLIB's shortest tours as deadlines",
    "windows": "how far seeds differ on narrow pay windows",
    "optimum": "the search and the bound against the exact optimum of cut-down problems",
    "startup": "the time to compile on first use, and to start later",
    "plan_scale": "time, memory, driving and its bound for tables of 490 to 10,000 sites",
    "cycle_scale": "100 and 1,000 vending machines, in minutes and in seconds",
    "rota_scale": "200 and 2,000 sites with shifts, and 2,000 with ten unlike crews",
}


def main(arguments: list[str]) -> None:
    """Run the benchmark that the first argument names."""
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__, *(f"  {name:12} {what}" for name, what in _BENCHMARKS.items()), sep="\n")
        return
    name, *rest = arguments if arguments[0] in _BENCHMARKS else ["quality", *arguments]
    import_module(f"benchmarks.{name}").main(rest)


if __name__ == "__main__":
    main(sys.argv[1:])

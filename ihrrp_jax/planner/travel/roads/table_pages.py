"""Pages of OSRM's table. Run as a script, it works some out for the process that started it.

OSRM holds Python's lock, so only a second process can use a second core. This file imports nothing
of the package, which lets that process start at once.
"""

import json
import math
import struct
import sys
from typing import Any


def engine_of(graph: str) -> Any:
    """OSRM on a graph."""
    import osrm

    return osrm.OSRM(storage_config=graph, algorithm="CH", use_shared_memory=False)


def page_of(engine: Any, request: dict[str, list[Any]]) -> tuple[bytes, list[Any]]:
    """The cells as doubles, infinite where there is no way, and the destinations' waypoints."""
    import osrm

    request = request | {"coordinates": list(map(tuple, request["coordinates"]))}
    reply = engine.Table(osrm.TableParameters(**request, generate_hints=False))
    cells = reply[f"{request['annotations'][0]}s"]
    layout = struct.Struct(f"{len(request['destinations'])}d")
    rows = []
    for i in range(len(cells)):
        try:
            rows.append(layout.pack(*cells[i]))
        except struct.error:
            rows.append(layout.pack(*(math.inf if t is None else t for t in cells[i])))
    return b"".join(rows), list(reply["destinations"])


def _main() -> None:
    graph, requests = json.load(sys.stdin)
    engine = engine_of(graph)
    for request in requests:
        sys.stdout.buffer.write(page_of(engine, request)[0])


if __name__ == "__main__":
    _main()

"""OSRM's graph of an extract: built once, and kept by the extract's content and the profile.

It is built in a folder of its own, which gets its lasting name only when all is there.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.result import Progress
from ihrrp_jax.planner.clock import DAY
from ihrrp_jax.planner.formats.cache import cache_folder, remove_old
from ihrrp_jax.planner.formats.map_sources import check_installed, identify
from ihrrp_jax.planner.travel.roads.profile import Profile
from ihrrp_jax.planner.travel.roads.router import Report

GRAPH, STREETS = "map.osrm", "streets.npz"
_LAYOUT = 2  # Of a folder. Raise it when the build changes.
_SIZES = "sizes.json"
# OSRM moves a site off any network of under 1,000 stretches, unless the map has no larger one.
_SMALL_MAP_ISLAND = 100
_SECONDS_PER_MB = 1.0  # Of each step, roughly. It only paces the progress bar.
_POLL_SECONDS = 0.1


def graph_folder(extract: Path, profile: Profile, report: Report) -> Path:
    """The folder with the graph and the streets of an extract."""
    suffix, digest = identify(extract)
    check_installed()
    cache, lasts = cache_folder("roads")
    kind = "-no-".join([profile.name, *profile.avoid])
    folder = cache / f"{digest[:32]}-{kind}-{version('osrm-bindings')}-{_LAYOUT}"
    if _is_whole(folder):
        return folder
    later = "Later runs reuse it." if lasts else "No cache can be written, so every run does this."
    report(Progress(fraction=0, notice=f"Building the road graph of {extract}. {later}"))
    remove_old(cache, "draft-*", 2 * DAY)
    try:
        draft = Path(tempfile.mkdtemp(prefix="draft-", dir=cache))
        try:
            _build(draft, extract, f"map{suffix}", profile, report)
            if not _is_whole(folder):  # Another run may have been faster.
                shutil.rmtree(folder, ignore_errors=True)
                with suppress(OSError):
                    draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        if not _is_whole(folder):
            raise OSError(0, "it could not be put in place")
    except InterruptedError:
        raise
    except OSError as error:
        raise InputError(
            f"{extract}: its graph cannot be written to {cache} ({error.strerror}). Free some "
            "space, or cut the map to a smaller area."
        ) from None
    return folder


def _sizes(folder: Path) -> dict[str, int]:
    return {path.name: path.stat().st_size for path in folder.iterdir() if path.name != _SIZES}


def _is_whole(folder: Path) -> bool:
    try:
        return json.loads((folder / _SIZES).read_bytes()).items() <= _sizes(folder).items()
    except (OSError, ValueError, AttributeError):
        return False


def _build(draft: Path, extract: Path, name: str, profile: Profile, report: Report) -> None:
    import osrm

    from ihrrp_jax.planner.travel.roads.streets import save_streets

    # OSRM takes no path with a space in it, so all that it reads lies in its working folder.
    shutil.copytree(Path(osrm.__file__).parent / "share" / "profiles", draft / "profiles")
    (draft / "profiles" / "own.lua").write_text(profile.lua(), encoding="utf-8")
    try:
        (draft / name).symlink_to(extract.resolve())
    except OSError:
        shutil.copyfile(extract, draft / name)
    seconds = 1 + _SECONDS_PER_MB * extract.stat().st_size / 2**20

    def run(arguments: list[str], first: float, last: float) -> str:
        def tick(spent: float) -> None:
            report(Progress(fraction=last - (last - first) / (1 + spent / seconds)))

        status, log = _run_osrm(arguments, draft, tick)
        if status:
            raise InputError(f"{extract}: {_fault_in(log, status, profile.name)}")
        return log

    extracting = ["extract", name, "-p", "profiles/own.lua", "-o", GRAPH]
    if "(0 large" in run(extracting, 0, 0.4):
        run([*extracting, f"--small-component-size={_SMALL_MAP_ISLAND}"], 0.4, 0.4)
    run(["contract", GRAPH], 0.4, 0.8)
    save_streets(draft / name, draft / STREETS)
    (draft / name).unlink()
    shutil.rmtree(draft / "profiles")
    (draft / _SIZES).write_text(json.dumps(_sizes(draft)))


def _run_osrm(arguments: list[str], folder: Path, tick: Callable[[float], None]) -> tuple[int, str]:
    """The exit status and the log of one of OSRM's programs."""
    began, command = time.monotonic(), [sys.executable, "-m", "osrm", *arguments]
    with tempfile.TemporaryFile(dir=folder) as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        with subprocess.Popen(command, cwd=folder, **streams) as process:  # type: ignore[call-overload]
            try:
                while process.poll() is None:
                    tick(time.monotonic() - began)
                    time.sleep(_POLL_SECONDS)
            except BaseException:
                # On this signal it ends the program that it has started.
                process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
                raise
        log.seek(0)
        return process.returncode, log.read().decode(errors="replace")


def _fault_in(log: str, status: int, profile: str) -> str:
    if "no edges remaining" in log.lower() or "no nodes remaining" in log.lower():
        return f"it has no way for {argument('profile', profile)}. Use a map with roads."
    said = re.findall(r"(?:\[error\]|what\(\):)(?: *\[exception\])? *(.+)", log)
    if said:
        return f"OSRM cannot read it ({quote(said[0])}). Download it again, as it may be cut short."
    return f"OSRM stopped with status {status}. If memory ran out, cut the map to a smaller area."

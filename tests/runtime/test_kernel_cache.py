"""The kernel cache across upgrades and damage. Each run is a process on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ihrrp_jax

PACKAGE = Path(ihrrp_jax.__file__).parent
RELEASE = "0166bf5"
# The probe goes beside `curves.py`, wherever a release keeps that.
PROBE = """
from typing import NamedTuple
from {package}.kernel import kernel
from ihrrp_jax.model.limits import MAX_NESTING

class {pair}(NamedTuple):
    first: int
    second: int

@kernel
def answer(pair):
    return pair.first + {addend} + MAX_NESTING - 64

def ask():
    print(answer({pair}(1, 2)), sum(answer.stats.cache_misses.values()))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096));"


class Installation:
    def __init__(self, folder):
        self.folder, self.package = folder, folder / "ihrrp_jax"

    def install(self):
        """Replace the sources and leave everything else, as `git pull` does."""
        for source in self.package.rglob("*.py"):
            source.unlink()
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PACKAGE, self.package, ignore=ignore, dirs_exist_ok=True)

    def write_probe(self, *, addend=10, pair="Pair"):
        home = next(self.package.rglob("curves.py")).parent
        self.probe = f"ihrrp_jax.{home.name}.probe"
        text = PROBE.format(package=f"ihrrp_jax.{home.name}", addend=addend, pair=pair)
        (home / "probe.py").write_text(text)

    def python(self, *arguments):
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        environment |= {"PYTHONPATH": str(self.folder), "XDG_CACHE_HOME": str(self.folder / "home")}
        command = [sys.executable, "-B", *arguments]
        ended = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    def ask(self, before=""):
        """The probe's answer, and how often it was compiled."""
        printed = self.python("-c", f"import {self.probe} as probe; {before} probe.ask()")
        return tuple(map(int, printed.split()))

    def cached_files(self):
        return [path for path in self.folder.rglob("*probe.answer*") if path.is_file()]


@pytest.fixture
def installation(tmp_path):
    """A copy of the package whose probe is in the cache."""
    copy = Installation(tmp_path)
    copy.install()
    copy.write_probe()
    assert copy.ask() == (11, 1)
    return copy


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_failed_write_after_an_upgrade_leaves_no_old_kernel_to_run(installation):
    installation.write_probe(addend=200)
    assert installation.ask(FULL_DISK) == (201, 1)
    assert installation.ask() == (201, 1)
    assert installation.ask() == (201, 0)


def test_a_renamed_type_is_compiled_anew(installation):
    installation.write_probe(pair="Couple")
    assert installation.ask() == (11, 1)


@pytest.mark.slow
def test_a_changed_constant_in_another_folder_is_compiled_anew(installation):
    limits = installation.package / "model" / "limits.py"
    limits.write_text(limits.read_text().replace("MAX_NESTING = 64", "MAX_NESTING = 164"))
    assert installation.ask() == (111, 1)


@pytest.mark.slow
def test_a_program_that_outlives_an_upgrade_leaves_no_kernel_for_the_new_version(installation):
    installation.write_probe(addend=20)
    upgrade = "import pathlib; p = pathlib.Path(probe.__file__);"
    upgrade += "p.write_text(p.read_text().replace('+ 20', '+ 30'));"
    assert installation.ask(upgrade) == (21, 1)
    assert installation.ask() == (31, 1)


@pytest.mark.slow
def test_a_module_loaded_before_an_upgrade_gets_into_no_cached_kernel(installation):
    program = f"""
import pathlib, ihrrp_jax.model.limits as limits
path = pathlib.Path(limits.__file__)
path.write_text(path.read_text().replace("MAX_NESTING = 64", "MAX_NESTING = 164"))
import {installation.probe} as probe
probe.ask()
"""
    assert installation.python("-c", program).split()[0] == "11"
    assert installation.ask() == (111, 1)


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt(installation):
    def flipped(content):
        middle = len(content) // 2
        return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]

    for damage in (lambda _: b"", lambda content: content[:-100], flipped):
        for path in installation.cached_files():
            path.write_bytes(damage(path.read_bytes()))
        assert installation.ask() == (11, 1)
    assert installation.ask() == (11, 0)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the user's cache")
def test_a_read_only_package_uses_the_user_s_cache(installation):
    shutil.rmtree(installation.package / "__pycache__")
    (installation.package / "__pycache__").touch()  # Root could write in a read-only folder.
    assert [installation.ask(), installation.ask()] == [(11, 1), (11, 0)]


@pytest.mark.slow
def test_an_upgrade_from_the_first_release_with_its_cache_in_place(tmp_path):
    archive, old = tmp_path / "release.tar", Installation(tmp_path)
    command = ["git", "archive", "--output", archive, RELEASE, "ihrrp_jax"]
    if not shutil.which("git") or subprocess.run(command, cwd=PACKAGE.parent).returncode:
        pytest.skip(f"needs a clone that has the commit {RELEASE}")
    subprocess.run(["tar", "-xf", archive.name], cwd=tmp_path, check=True)
    ihrrp_jax.save_problem(tmp_path / "two.json", ihrrp_jax.two_node_problem())
    solve = ("-m", "ihrrp_jax", "solve", "two.json", "--json")
    assert '"value": 1.9,' in old.python(*solve)
    indexes = list(tmp_path.rglob("*.nbi"))
    assert len(indexes) > 1
    indexes[0].write_bytes(b"")
    old.install()
    assert '"value": 1.9,' in old.python(*solve)

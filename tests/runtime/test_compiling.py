import re
import types
from typing import NamedTuple

import pytest

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.compiling import COMPILE_WATCHER
from ihrrp_jax.runtime.kernel import entry, inner, is_ready
from ihrrp_jax.runtime.reference import by_reference


def test_a_watcher_follows_the_compiler_and_progress_gets_only_a_notice():
    folder = types.ModuleType("folder.kernels")
    exec("def one(x): return x + 1\ndef two(x): return x + 2", vars(folder))
    one, two, shares, reports = inner(folder.one), inner(folder.two), [], []
    watching = COMPILE_WATCHER.set(shares.append)
    budget = Budget(progress=reports.append)
    COMPILE_WATCHER.reset(watching)
    with budget.watching_compiler():
        assert one(1) + two(1) == 5
    assert shares == [0, 0.5]
    assert [bool(report.notice) for report in reports] == [True]


class Rules(NamedTuple):
    amount: int
    has_extra: bool


class PlainRules(Rules):
    has_extra = False


@inner
def fibonacci(count):
    """It recurs, so that the compiler cannot inline it away."""
    return count if count < 2 else fibonacci(count - 1) + fibonacci(count - 2)


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    """A kernel and its two parts, none of them compiled or kept."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    @inner
    def extra(amount):
        return amount + 100

    @inner
    def total(rules):
        return extra(rules.amount) if rules.has_extra else rules.amount

    @entry
    def run(rules):
        return total(by_reference(rules))

    return types.SimpleNamespace(extra=extra, total=total, run=run)


def test_a_branch_that_a_class_rules_out_is_not_compiled(kernels):
    assert kernels.run(PlainRules(1, False)) == 1
    assert not kernels.extra.signatures
    assert [kernels.run(Rules(1, False)), kernels.run(Rules(1, True))] == [1, 101]


def test_a_kernel_is_ready_once_it_is_compiled_or_kept(kernels):
    assert not is_ready(kernels.run, Rules(1, True))
    kernels.run(Rules(1, True))
    for each in (kernels.run, entry(kernels.run.py_func)):
        assert is_ready(each, Rules(2, False))
        assert not is_ready(each, PlainRules(2, False))


def test_a_kernel_shares_no_name_with_its_parts_so_it_cannot_call_their_slower_code(kernels):
    run = entry(lambda count: fibonacci(count))
    assert run(10) == 55
    linkages = re.findall(r"define (\w+) .*9fibonacci", run.inspect_llvm(run.signatures[0]))
    assert set(linkages) == {"internal"}


@pytest.mark.parametrize("caller", [entry, inner])
@pytest.mark.parametrize("is_kept", [False, True])
def test_a_call_to_a_kernel_is_refused_as_a_kept_one_could_not_be_linked(kernels, caller, is_kept):
    kernels.run(Rules(1, True))
    run = entry(kernels.run.py_func) if is_kept else kernels.run
    with pytest.raises(TypeError, match="only Python may call"):
        caller(lambda rules: run(rules))(Rules(1, True))

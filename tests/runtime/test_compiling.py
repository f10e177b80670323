import types

from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.runtime.compiling import COMPILE_WATCHER
from ihrrp_jax.runtime.kernel import inner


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

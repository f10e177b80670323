import time

import pytest

from ihrrp_jax.cli import clock


@pytest.mark.parametrize(("limit", "is_told"), [(0, False), (90, True), (110, True), (600, False)])
def test_a_limit_that_loading_has_used_up_is_said(monkeypatch, capsys, limit, is_told):
    monkeypatch.setattr(clock, "_STARTED", time.monotonic() - 100)
    assert clock.seconds_left(limit, None) == pytest.approx(max(limit - 100, 0), abs=5)
    assert ("Give a longer one" in " ".join(capsys.readouterr().err.split())) == is_told

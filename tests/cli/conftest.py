import pytest

import ihrrp_jax as ir
from ihrrp_jax.cli.app import main
from tests.random_problems import random_shift_problem


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, beside a few problem files."""
    monkeypatch.chdir(tmp_path)
    ir.save_problem("two.json", ir.two_node_problem())
    ir.save_problem("vending.json", ir.vending_problem(12))
    ir.save_problem("shifts.json", random_shift_problem(3, pattern_days=7))

    def run(line, status=0):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        printed = capsys.readouterr()
        assert ending.value.code == status, printed
        return printed

    return run

"""The bound on the tables that come with the package, whose best known plans cost 51 and 64."""

import pytest

from ihrrp_jax import bound
from ihrrp_jax.examples import DEMO_CREWS, DEMO_SITES
from tests.planner.stages import prepare


def least_cost(sites, fleet=None):
    return -bound(prepare(sites, fleet=fleet).problem)


def test_cuts_are_found_around_sites_that_are_seldom_due():
    assert least_cost(DEMO_SITES.with_name("sites.csv")) == pytest.approx(44.17, rel=0.005)


@pytest.mark.slow
def test_the_small_van_alone_must_go_to_the_sites_that_need_it():
    assert 50 < least_cost(DEMO_SITES, DEMO_CREWS) < 64

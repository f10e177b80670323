"""The search on problems with a fleet, against the scorer and a brute force."""

import numpy as np
import pytest

from ihrrp_jax.model.score import score
from ihrrp_jax.runtime.budget import Budget
from ihrrp_jax.search.rng import new_rng
from ihrrp_jax.search.rotas import search_rota
from ihrrp_jax.search.rotas.annealer import Annealer
from ihrrp_jax.search.rotas.problem_data import ProblemData
from tests.random_fleets import random_fleet_problem
from tests.search.brute_force_fleet import best_fleet_rota


def search(problem, iterations, seed=0, **options):
    return search_rota(problem, Budget(iterations=iterations), seed=seed, **options)[0]

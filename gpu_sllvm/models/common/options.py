"""The options that several models share. Their defaults here are part of the keys of the random streams."""

import math

from gpu_sllvm.options import values
from gpu_sllvm.options.option import MEAN_FIELD, SIMULATION, Option

# Headings in the help.
MODEL, RATES, BEGINNING, METHOD = "The model and its lattice", "Rates", "The start", "The method"
ENVIRONMENT = "Rates that vary in time and space"

rate = values.rate
density = values.number(0, 1e6)

DEATH = Option(0.025, rate, "Predator death rate.", RATES, aliases=("mu", "μ"), is_swept=True)
PREDATION = Option(0.25, rate, "Predation rate.", RATES, aliases=("lambda", "λ"), is_swept=True)
BIRTH = Option(1.0, rate, "Prey birth rate; for herbivores, their own.", RATES, aliases=("sigma", "σ"), is_swept=True)
PREDATORS = Option(0.3, density, "Initial predator density.", BEGINNING, is_swept=True)
PREY = Option(0.3, density, "Initial prey density.", BEGINNING, is_swept=True)
QUENCH_FROM = Option(None, rate, "Predation rate during the burn-in.", BEGINNING)
CAPACITY = Option(
    math.inf,
    values.number(1e-12, math.inf),
    "The prey's carrying capacity, in the mean field of the unrestricted and well-mixed models.",
    METHOD,
    is_swept=True,
    only_for=MEAN_FIELD,
)
WINDOW = Option(
    None,
    values.number(1e-9, 1e6),
    "The checkerboard's window in MCS.",
    METHOD,
    default_in_words="from the rates",
    only_for=SIMULATION,
    is_physics=False,
)
POPULATION_LIMIT = Option(
    None,
    values.whole(1, 2 * 10**9),
    "Particles at which a replica is stopped, in the models that let them multiply without bound.",
    METHOD,
    default_in_words="50 a site, at least a million",
    only_for=SIMULATION,
    is_physics=False,
)

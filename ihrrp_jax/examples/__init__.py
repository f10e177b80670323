"""A table of invented sites to try things on."""

from pathlib import Path

EXAMPLE_SITES = Path(__file__).with_name("sites.csv")

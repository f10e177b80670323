"""Tables of an invented business to try things on."""

from pathlib import Path

EXAMPLE_SITES = Path(__file__).with_name("sites.csv")
DEMO_SITES = Path(__file__).with_name("machines.csv")  # The same sites, with loads and needs.
DEMO_CREWS = Path(__file__).with_name("vans.csv")

"""Why a site is late or left out, and what would help."""

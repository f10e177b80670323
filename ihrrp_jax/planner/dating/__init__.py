"""From a cycle, contracts and the past to routes on real dates."""

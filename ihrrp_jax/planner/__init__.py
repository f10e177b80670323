"""From a table of sites to a calendar: the problem that it poses, and the plan for it."""

"""Plans drawn tables with the command, and judges each plan with a checker of its own.

For a longer run, give the first seed and the one after the last in `IHRRP_AUDIT_SEEDS=0:300`.
The tables and the plan of a seed that fails stay in pytest's temporary folder.
"""

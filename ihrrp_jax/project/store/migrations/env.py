"""What Alembic runs, on the connection that `migrating.py` hands it."""

from alembic import context

if hasattr(context, "config"):  # Not when the module is merely imported.
    context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
    context.run_migrations()

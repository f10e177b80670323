"""Tables with a row for each visit: a log, and the rota that is driven today."""

"""What each command prints: a summary for a person, and the same facts for `--json`."""

"""What was due and what was done, for the office and for a customer."""

"""Text to periods, days, hours, dates and amounts, as people type them."""

"""`ihrrp project`: a plan that remembers, and the changes of a working day."""

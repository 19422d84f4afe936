"""The exact plans for one column: which values go, and which come."""

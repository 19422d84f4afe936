"""Plans for several columns at once, counted in rows."""

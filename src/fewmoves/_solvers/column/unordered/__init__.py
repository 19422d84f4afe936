"""Text and unordered categories: a number of rows is apportioned among the levels."""

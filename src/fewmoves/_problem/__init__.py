"""What is asked, and what a solver answers."""

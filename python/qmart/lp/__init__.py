"""Column generation: one loop, its masters, and the questions that it answers."""

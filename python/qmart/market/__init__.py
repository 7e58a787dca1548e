"""Markets, claims, and the results and proofs that every pricing method shares."""

"""Pricing by the pseudoinverse, classically and by singular value transformation."""

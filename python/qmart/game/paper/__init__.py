"""The paper's Algorithm 1, as it is stated."""

"""Choosing the points of a study for its aim."""

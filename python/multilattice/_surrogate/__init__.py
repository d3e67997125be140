"""`Series`, which joins an expansion to its accuracy."""

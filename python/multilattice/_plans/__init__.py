"""Plans, single lattices and their files."""

"""A series as one source file, in C or Python, that needs no library."""

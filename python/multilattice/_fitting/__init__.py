"""The drivers that turn a function into a series."""

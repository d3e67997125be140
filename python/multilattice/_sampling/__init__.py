"""Calling the user's function, and keeping what it returns."""

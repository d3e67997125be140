"""Integrals by lattice rules."""

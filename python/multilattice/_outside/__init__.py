"""Simulators that are programs of their own: the study file, and running one program once per point."""

"""Orbits, frames and the Sun (rule 1)."""

"""Finds gates for a matrix, a controlled gate or a gate set. It knows steps, and no module."""

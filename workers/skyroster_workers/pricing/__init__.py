"""Solving a pass as a whole at given prices, for plans and for the Lagrangian bound."""

"""Scenarios, plans and jobs as typed models, with their limits and their wire form."""

"""Scenarios × algorithms × settings × seeds, run side by side and summed up.

A `spec` expands into a `design` of runs; `conduct` hands each to a runner and keeps its record in the `folder`;
`summary`, `tables` and `figures` read the records.
"""

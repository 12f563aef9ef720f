"""A linear program of the resources, in which looks and contacts may be taken in part.

It deals contacts, and its multipliers are the bound's tolls. docs/internals/downlink.md gives the argument.
"""

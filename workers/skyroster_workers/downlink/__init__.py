"""Contacts as decisions: a first deal, better deals between rounds of search, and a trim at the end."""

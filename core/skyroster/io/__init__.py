"""Readers of the files that users have, and writers of the formats that other programs take."""

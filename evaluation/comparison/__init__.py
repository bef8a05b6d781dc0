"""Comparing methods on the same recordings: pairing, tests, and how they are shown."""

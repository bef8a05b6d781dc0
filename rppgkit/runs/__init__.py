"""Finished runs: their folders, loading them, scoring them again and comparing them."""

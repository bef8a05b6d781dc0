"""Making video: synthetic datasets, moved copies of real ones, and what both take from data."""

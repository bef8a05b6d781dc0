"""Many experiments from one file: its matrix, the jobs behind it, and where they run."""

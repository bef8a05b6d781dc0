"""One module a command, each with `add_arguments` and `execute`. Its docstring is its help."""

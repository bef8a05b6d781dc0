"""Reading files as people really save them, and writing them whole or not at all."""

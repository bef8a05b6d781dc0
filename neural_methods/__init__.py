"""Networks, their training and their checkpoints. The only package that imports torch."""

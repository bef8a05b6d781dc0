"""The place for networks and their training, and the only package that may import torch."""

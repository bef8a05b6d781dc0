"""Colour traces in, pulse out. One file a method."""

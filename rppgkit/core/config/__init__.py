"""YAML in rPPG-Toolbox's key layout, validated once into frozen dataclasses."""

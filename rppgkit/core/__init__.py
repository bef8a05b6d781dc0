"""What every other package shares: config, errors, registries, files and signal processing."""

__version__ = "0.1.0"

"""The two cache tiers, face crops and clips, and rPPG-Toolbox's own caches."""

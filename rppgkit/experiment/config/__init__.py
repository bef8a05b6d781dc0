"""An experiment's config, in one pass: read it, fill it in, validate it."""

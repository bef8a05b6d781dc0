"""Which recordings are in TRAIN, VALID and TEST. Whole subjects move together."""

"""From a split's recordings, through the cache, to colour traces and normalised clips."""

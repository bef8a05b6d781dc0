"""From one predicted wave to its rates, its reliability and its errors against the label."""

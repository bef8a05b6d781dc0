"""Signal processing on waves: filters, spectra, heart rate, beats and quality."""

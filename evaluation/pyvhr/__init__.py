"""pyVHR's way of reading rates and SNR, and its tables of results."""

"""Which model to deliver for waveforms."""

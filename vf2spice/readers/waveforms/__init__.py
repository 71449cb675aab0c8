"""Waveforms: their time axis, and which signal is what."""

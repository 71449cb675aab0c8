"""Waveforms as input to the relocation loop."""

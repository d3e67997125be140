"""The sparse FFT."""

"""A node's side of the waveform link: samples in, timed bursts out, time in whole samples."""

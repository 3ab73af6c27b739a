# One relay on cables and attenuators: no fading, equal gains, unknown phases, one 10 MHz source.
version: 1
relays: 1
channel: awgn
samp_rate: 1M
latency: 5m
shared_reference: true

# Two relays in a room where people walk about. Every radio runs on its own crystal.
version: 1
relays: 2
channel: epa
doppler: 3
samp_rate: 1M
latency: 5m
ppm: 2.5

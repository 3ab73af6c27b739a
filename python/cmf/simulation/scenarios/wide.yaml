# Two relays in an empty room, over a band wide enough to resolve its echoes. Nothing moves, so one
# seed is one placing of the antennas, and a figure is the mean of many.
version: 1
relays: 2
channel: epa
doppler: 0
samp_rate: 20M
latency: 5m
shared_reference: true
draws: 32

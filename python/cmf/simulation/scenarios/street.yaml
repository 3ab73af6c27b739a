# Three relays along a street, each radio on a GPSDO. The users are 450 m apart, and the relays
# stand 100, 150 and 200 m from user A. Losses are those of free space, against a link of 225 m.
version: 1
relays: 3
channel: eva
doppler: 5
samp_rate: 10M
latency: 5m
ppm: 0.01

links:
  - {between: [user_a, user_b], distance: 450, loss_db: 6.0}
  - {between: [user_a, relay_0], distance: 100, loss_db: -7.0}
  - {between: [user_a, relay_1], distance: 150, loss_db: -3.5}
  - {between: [user_a, relay_2], distance: 200, loss_db: -1.0}
  - {between: [user_b, relay_0], distance: 350, loss_db: 3.8}
  - {between: [user_b, relay_1], distance: 300, loss_db: 2.5}
  - {between: [user_b, relay_2], distance: 250, loss_db: 0.9}
  - {between: [relay_0, relay_1], distance: 50, loss_db: -13.1}
  - {between: [relay_0, relay_2], distance: 100, loss_db: -7.0}
  - {between: [relay_1, relay_2], distance: 50, loss_db: -13.1}

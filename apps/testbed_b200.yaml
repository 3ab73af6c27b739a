# Two users and two relays on B200s or B210s, each on its own clock, carrying UDP datagrams.
#
# Fill in the serial numbers, and a frequency on which you may transmit. Then, for each node:
#
#     cmf doctor testbed_b200.yaml user_a --transmit     # Checks the radio, the host and the gains.
#     cmf node   testbed_b200.yaml user_a
#
# These values are a starting point. They have not been tried on hardware.
version: 1

network:                  # Every node must have the same.
  frequency: 2.45G
  samp_rate: 1M
  scheme: m-cmf           # m-cmf, a-cmf, a-cmf-total, af, df2, df3 or df4
  rate: 1                 # 0.5, 1, 2, 3 or 4 bits a symbol, or auto
  length: long            # Long frames cost the hosts less work a sample.
  latency: 20m            # Seconds that a host may take to answer. Raise it if bursts are late.

radio:                    # For every node. A node may set any of these for itself.
  reference: internal     # internal, external or gpsdo
  lo_offset: 2M           # Keeps the oscillator's spur out of the band.
  tx_gain: 50             # dB, of 0 to 89.75
  rx_gain: 35             # dB, of 0 to 76
  tx_antenna: TX/RX
  rx_antenna: RX2

records: results          # A directory for each node's log.

nodes:
  user_a:
    device: type=b200,serial=CHANGE_ME
    udp:
      listen: 5000        # What arrives here, from this host alone, goes on the air.
      send_to: 5001       # What comes from user B goes here.
  user_b:
    device: type=b200,serial=CHANGE_ME
    udp:
      listen: 5002
      send_to: 5003
  relay_0:
    device: type=b200,serial=CHANGE_ME
  relay_1:
    device: type=b200,serial=CHANGE_ME

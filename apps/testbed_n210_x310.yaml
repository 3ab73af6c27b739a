# Two users on N210s and two relays on X310s, all on one 10 MHz reference, carrying IP by A-CMF.
#
# Fill in the addresses, and a frequency on which you may transmit. Then, for each node:
#
#     cmf doctor testbed_n210_x310.yaml user_a --transmit     # Checks the radio, the host and the gains.
#     cmf node   testbed_n210_x310.yaml user_a                # As root, for the TUN interface.
#
# Run the users on two hosts, and `ping 10.77.0.2` from A's. No pulse per second is needed.
# These values are a starting point. They have not been tried on hardware.
version: 1

network:                  # Every node must have the same.
  frequency: 2.45G
  samp_rate: 1M           # It divides both master clocks, 100 and 200 MHz, by an even number.
  scheme: a-cmf
  rate: 2                 # 0.5, 1, 2, 3 or 4 bits a symbol, or auto
  length: long            # short or long
  latency: 15m            # Seconds that a host may take to answer. Raise it if bursts are late.
  shared_reference: true  # There are no clock offsets to estimate.

radio:                    # For every node. A node may set any of these for itself.
  reference: external     # 10 MHz at REF IN.
  lo_offset: 2M           # Keeps the oscillator's spur out of the band.
  tx_gain: 10             # dB, of 0 to 31.5 on an SBX, CBX or UBX
  rx_gain: 15
  tx_antenna: TX/RX
  rx_antenna: RX2

records: results          # A directory for each node's log.

nodes:
  user_a:
    device: type=usrp2,addr=CHANGE_ME
    tun:
      name: cmf0
      address: 10.77.0.1/24
  user_b:
    device: type=usrp2,addr=CHANGE_ME
    tun:
      name: cmf0
      address: 10.77.0.2/24
  relay_0:
    device: type=x300,addr=CHANGE_ME
  relay_1:
    device: type=x300,addr=CHANGE_ME

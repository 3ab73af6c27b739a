# Two users and two relays on virtual B200s. No hardware is needed. In five terminals:
#
#     cmf air  testbed_virtual.yaml
#     cmf node testbed_virtual.yaml relay_0
#     cmf node testbed_virtual.yaml relay_1
#     cmf node testbed_virtual.yaml user_a
#     cmf node testbed_virtual.yaml user_b
#
# The users end when their files have crossed; Ctrl-C ends the rest. Then: cmf report rehearsal
version: 1

network:                  # Every node must have the same.
  frequency: 2.45G
  samp_rate: 1M
  scheme: m-cmf           # m-cmf, a-cmf, a-cmf-total, af, df2, df3 or df4
  rate: 1                 # 0.5, 1, 2, 3 or 4 bits a symbol, or auto
  length: short           # short or long
  latency: 5m             # Seconds that a host may take to answer.

radio:                    # For every node. A node may set this for itself.
  model: b200             # What the virtual USRPs play: ideal, b200, x310 or n210.

records: rehearsal        # A directory for each node's log.

nodes:
  user_a:
    device: type=soapy,driver=cmf,serial=user_a
    send_file: /usr/share/common-licenses/GPL-3
    receive_file: rehearsal/from_b
  user_b:
    device: type=soapy,driver=cmf,serial=user_b
    send_file: /usr/share/common-licenses/Apache-2.0
    receive_file: rehearsal/from_a
  relay_0:
    device: type=soapy,driver=cmf,serial=relay_0
    record_samples: false # true keeps what it hears, for cmf replay: 8 bytes a sample.
  relay_1:
    device: type=soapy,driver=cmf,serial=relay_1

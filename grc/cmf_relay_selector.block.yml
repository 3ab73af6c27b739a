id: cmf_relay_selector
label: Relay Selector
category: '[Compute-and-Forward]/Relays'
flags: [python]

parameters:
-   id: relay
    label: Relay id
    dtype: int
    default: 0
-   id: relays
    label: Relays (M)
    dtype: int
    default: 2
-   id: levels
    label: Timer levels
    dtype: int
    default: 32
    hide: part

inputs:
-   domain: message
    id: in
-   domain: message
    id: flags

outputs:
-   domain: message
    id: out
-   domain: message
    id: log
    optional: true

asserts:
- ${ 0 <= relay < relays }
- ${ 1 <= relays <= 8 }
- ${ 1 <= levels <= 256 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.relay_selector(
            relay=${relay},
            relays=${relays},
            levels=${levels},
        )

documentation: |-
    One relay's part in the timer race. It sets a timer from its own rate, sends a flag, and broadcasts only if it heard no earlier flag.

    Inputs
    in: from this relay's Relay Compute.
    flags: from the channel.

    Outputs
    out: flags and broadcasts, to the channel.
    log: one record a round.

    Parameters
    Relay id: from 0 to M - 1, different for each relay. The lower id wins a tie.
    Timer levels: the same for all relays. After a Relay Modem, use the Settings' number.

file_format: 1

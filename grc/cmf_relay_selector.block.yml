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
    Sets a timer from this relay's rate, sends a flag, and broadcasts if it heard none earlier.

    Inputs
    in: From this relay's compute block.
    flags: From the link.

    Outputs
    out: Flags and broadcasts, for the link.
    log: One record a round.

    Parameters
    Relay id: Its id, from 0, different for each relay. The lower id wins a tie.
    Relays (M): How many relays there are.
    Timer levels: Of the timer, the same for all relays. After a relay_modem, give the settings' timer_levels.

file_format: 1

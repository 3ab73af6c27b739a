id: cmf_settings
label: Network Settings
category: '[Compute-and-Forward]/Nodes'
flags: [show_id, python]

parameters:
-   id: scheme
    label: Scheme
    dtype: string
    default: m-cmf
    options: [m-cmf, a-cmf, a-cmf-total, af, df2, df2-joint, df3, df4]
    option_labels: [M-CMF, A-CMF, A-CMF (total power), AF, Two-step DF, Two-step DF (joint), Three-step DF, Routing]
-   id: rate
    label: Rate (bits/symbol)
    dtype: raw
    default: '1'
    options: ['0.5', '1', '1.5', '2', '2.5', '3', '3.5', '4', '4.5', '5', '5.5', '6', '6.5', '7', '7.5', '8', "'auto'"]
    option_labels: ['0.5', '1', '1.5', '2', '2.5', '3', '3.5', '4', '4.5', '5', '5.5', '6', '6.5', '7', '7.5', '8', Auto]
-   id: code
    label: Code
    dtype: string
    default: auto
    options: [auto, lattice, nested, guarded]
    option_labels: [Auto, Lattice, Nested, Guarded]
-   id: length
    label: Frame length
    dtype: string
    default: short
    options: [short, long]
    option_labels: [Short (1024), Long (4096)]
-   id: relays
    label: Relays (M)
    dtype: int
    default: 2
-   id: samp_rate
    label: Sample rate (S/s)
    dtype: real
    default: 1e6
-   id: latency
    label: Host latency (s)
    dtype: real
    default: 5e-3
-   id: timer_levels
    label: Timer levels
    dtype: int
    default: 8
    hide: part
-   id: shared_reference
    label: Shared reference
    dtype: bool
    default: False

# Only the editor sees this stand-in, so it works where the module cannot be imported.
value: "${ type('Settings', (), {'relays': relays}) }"

asserts:
- ${ rate == 'auto' or 0 < rate <= 8 }
- ${ length.lower() in ('short', 'long') }
- ${ 1 <= relays <= 8 }
- ${ 896 < latency * samp_rate <= 131072 }
- ${ 1 <= timer_levels <= 16 }

templates:
    imports: from gnuradio import cmf
    var_make: |-
        self.${id} = ${id} = cmf.Settings(
            scheme=${scheme},
            rate=${rate},
            length=${length},
            relays=${relays},
            samp_rate=${samp_rate},
            latency=${latency},
            timer_levels=${timer_levels},
            shared_reference=${shared_reference},
            code=${code},
        )

documentation: |-
    What all the nodes of a network must agree on. Give this block's id to each node, modem and Simulated Air. A node that hears a beacon with other settings says which differ.

    Parameters
    Host latency: how long a host may take from hearing a burst to handing its answer to the radio. Raise it if bursts are late; it costs delay, but no throughput.
    Timer levels: each costs one mini-slot a relay in every round.
    Shared reference: all radios run on one 10 MHz source. A-CMF works best so.

file_format: 1

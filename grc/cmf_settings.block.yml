id: cmf_settings
label: Network Settings
category: '[Compute-and-Forward]/Nodes'
flags: [show_id, python]

parameters:
-   id: scheme
    label: Scheme
    dtype: string
    default: m-cmf
    options: [m-cmf, a-cmf, a-cmf-paper, a-cmf-total, af, df2, df2-joint, df3, df4, a-cmf-af, df2-joint-af]
    option_labels: [M-CMF, A-CMF, A-CMF (as in the paper), A-CMF (total power), AF, Two-step DF, Two-step DF (joint), Three-step DF, Routing, A-CMF or AF, Two-step DF (joint) or AF]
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
    dtype: raw
    default: 1e6
-   id: latency
    label: Host latency (s)
    dtype: raw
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
-   id: fft_size
    label: FFT size
    dtype: int
    default: 0
    options: [0, 64, 128, 256, 512]
    option_labels: [Auto, '64', '128', '256', '512']
    hide: part
-   id: prefix
    label: Prefix (samples)
    dtype: int
    default: 0
    options: [0, 16, 32, 64, 128]
    option_labels: [Auto, '16', '32', '64', '128']
    hide: part

# Only the editor sees this stand-in, so it works where the module cannot be imported.
value: "${ type('Settings', (), {'relays': relays}) }"

asserts:
- ${ isinstance(rate, str) or 0 < rate <= 8 }
- ${ length.lower() in ('short', 'long') }
- ${ 1 <= relays <= 8 }
- ${ isinstance(samp_rate, str) or isinstance(latency, str) or 896 < latency * samp_rate <= 131072 }
- ${ 1 <= timer_levels <= 16 }
- ${ not fft_size or fft_size >= 2 * prefix }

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
            fft_size=${fft_size},
            prefix=${prefix},
        )

documentation: |-
    What all the nodes must agree on. Give the same to every node, and to the simulated air.

    Parameters
    Scheme: The name of a coded scheme. The default is "m-cmf".
    Rate (bits/symbol): Bits per complex symbol, one of lattice.LINK_RATES, or "auto". The default is 1.
    Code: The kind of code, one of lattice.KINDS. With "auto", the default, user A finds the one that does best.
    Frame length: Of a frame: "short" (1024 symbols, the default) or "long" (4096).
    Relays (M): How many, from 1 to 8. The default is 2.
    Sample rate (S/s): Samples a second. The default is 1e6.
    Host latency (s): Seconds that a host may take from hearing a burst to handing its answer to the radio. The default is 0.005.
    Timer levels: How finely relays are ranked in the race, from 1 to 16. The default is 8.
    Shared reference: Whether all radios run on one 10 MHz source, so that there is no clock offset to estimate. The default is False.
    FFT size: Points of the data's transform: 64, 128, 256 or 512. The default, 0, is four times the prefix.
    Prefix (samples): Samples of cyclic prefix: 16, 32, 64 or 128, and at most half the FFT size. The default, 0, is 16 up to 4 MS/s, 32 up to 25 MS/s, and 64 above.

file_format: 1

id: cmf_fading_channel
label: Fading Channel
category: '[Compute-and-Forward]/Channels'
flags: [python, throttle]

parameters:
-   id: relays
    label: Relays (M)
    dtype: int
    default: 2
-   id: scheme
    label: Scheme
    dtype: string
    default: m-cmf
    options: [m-cmf, a-cmf, a-cmf-paper, a-cmf-total, af, df2, df2-joint, df3, df4, a-cmf-af, df2-joint-af]
    option_labels: [M-CMF, A-CMF, A-CMF (as in the paper), A-CMF (total power), AF, Two-step DF, Two-step DF (joint), Three-step DF, Routing, A-CMF or AF, Two-step DF (joint) or AF]
-   id: snr_db
    label: SNR (dB)
    dtype: raw
    default: 15
-   id: fading
    label: Fading
    dtype: string
    default: rayleigh
    options: [rayleigh, complex, awgn, fixed]
    option_labels: [Real Rayleigh, Complex Gaussian, None, Fixed gains]
-   id: variances
    label: Variances
    dtype: raw
    default: 1
    hide: "${ 'all' if fading == 'fixed' else 'part' }"
-   id: gains
    label: Gains
    dtype: raw
    default: 1
    hide: "${ 'none' if fading == 'fixed' else 'all' }"
-   id: powers_db
    label: P1, P2, Pr (dB over SNR)
    dtype: real_vector
    default: (0, 0, 0)
    hide: part
-   id: flag_loss
    label: Flag loss (chance)
    dtype: raw
    default: 0
    hide: part
-   id: feedback_loss
    label: Feedback loss (chance)
    dtype: raw
    default: 0
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: 0
-   id: max_rounds
    label: Stop after (rounds)
    dtype: int
    default: 0
    hide: part
-   id: rounds_per_second
    label: Pace (rounds/s)
    dtype: real
    default: 0
    hide: part

inputs:
-   domain: message
    id: user
    multiplicity: 2
-   domain: message
    id: relay
    multiplicity: ${ relays }

outputs:
-   domain: message
    id: user
    multiplicity: 2
-   domain: message
    id: relay
    multiplicity: ${ relays }
-   domain: message
    id: flags
    multiplicity: ${ relays }

asserts:
- ${ 1 <= relays <= 8 }
- ${ isinstance(snr_db, str) or -100 <= snr_db <= 100 }
- ${ len(powers_db) == 3 }
- ${ isinstance(flag_loss, str) or 0 <= flag_loss <= 1 }
- ${ isinstance(feedback_loss, str) or 0 <= feedback_loss <= 1 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.fading_channel(
            relays=${relays},
            scheme=${scheme},
            snr_db=${snr_db},
            fading=${fading},
            variances=${variances},
            gains=${gains},
            powers_db=${powers_db},
            flag_loss=${flag_loss},
            feedback_loss=${feedback_loss},
            seed=${seed},
            max_rounds=${max_rounds},
            rounds_per_second=${rounds_per_second},
        )
    callbacks:
    - set_snr_db(${snr_db})
    - set_variances(${variances})
    - set_gains(${gains})

documentation: |-
    The paper's model: block fading, unit noise and known gains. It drives the rounds.

    It carries the uplink, the flags and the downlink, and ends the flowgraph when the files or streams have crossed, or a user gives up.

    Inputs
    user: user0 and user1, from the encoders of A and B.
    relay: relay0 and so on, from each relay's selector.

    Outputs
    user: user0 and user1, to the decoders.
    relay: relay0 and so on, to each relay's compute block.
    flags: flags0 and so on, to each relay's selector.

    Parameters
    Relays (M): How many, from 1 to 8.
    Scheme: The same as the relays' and the decoders'.
    SNR (dB): Each node's power over the noise, in dB, on a link of unit gain.
    Fading: rayleigh (real gains), complex or awgn, drawn for each round; or fixed.
    Variances: E|h|² of the links: one number, a pair for users A and B, or a list with a pair for each relay.
    Gains: The links' complex gains if the fading is fixed, laid out likewise.
    P1, P2, Pr (dB over SNR): P1, P2 and Pr, in dB above the SNR.
    Flag loss (chance): The chance that a relay misses another's flag.
    Feedback loss (chance): The chance that a user misses its A-CMF weight.
    Seed: Fixes the gains and the noise.
    Stop after (rounds): End the flowgraph after so many; 0 sets no limit.
    Pace (rounds/s): Slows the rounds down, for watching; 0 sets no limit.

file_format: 1

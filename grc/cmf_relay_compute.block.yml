id: cmf_relay_compute
label: Relay Compute
category: '[Compute-and-Forward]/Relays'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: string
    default: m-cmf
    options: [m-cmf, a-cmf, a-cmf-paper, a-cmf-total, af, df2, df2-joint, df3, df4, a-cmf-af, df2-joint-af]
    option_labels: [M-CMF, A-CMF, A-CMF (as in the paper), A-CMF (total power), AF, Two-step DF, Two-step DF (joint), Three-step DF, Routing, A-CMF or AF, Two-step DF (joint) or AF]
-   id: front_end
    label: Front end
    dtype: string
    default: exact
    options: [exact, modulo]
    option_labels: [Exact likelihoods, Scale and reduce]
-   id: attempts
    label: ECVs to try
    dtype: int
    default: 3
    hide: part
-   id: powers_db
    label: P1, P2, Pr (dB)
    dtype: real_vector
    default: (0, 0, 0)
    hide: part

inputs:
-   domain: message
    id: in

outputs:
-   domain: message
    id: out

asserts:
- ${ front_end.lower() in ('exact', 'modulo') }
- ${ 1 <= attempts <= 40 }
- ${ len(powers_db) == 3 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.relay_compute(
            scheme=${scheme},
            front_end=${front_end},
            attempts=${attempts},
            powers_db=${powers_db},
        )

documentation: |-
    Decodes the best integer combination of the two messages, and encodes it for the broadcast.

    The rate and the frame length come with each PDU.

    Inputs
    in: The uplink, from the link.

    Outputs
    out: To this relay's selector.

    Parameters
    Scheme: Compute-and-forward, or a baseline.
    Front end: exact for exact likelihoods, or modulo for the paper's scaling and reduction modulo the lattice.
    ECVs to try: How many coefficient vectors (ECVs) to try before giving the round up.
    P1, P2, Pr (dB): P1, P2 and Pr, in dB. From their ratios the relay infers its downlink.

file_format: 1

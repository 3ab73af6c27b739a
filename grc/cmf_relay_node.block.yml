id: cmf_relay_node
label: Relay Node
category: '[Compute-and-Forward]/Nodes'
flags: [python]

parameters:
-   id: relay
    label: Relay id
    dtype: int
    default: 0
-   id: settings
    label: Settings
    dtype: raw
    default: settings
    hide: part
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
-   id: back_off_db
    label: Back-off (dB)
    dtype: raw
    default: 14
    hide: part
-   id: tx_advance
    label: TX advance (samples)
    dtype: raw
    default: 0
    hide: part
-   id: recording
    label: Record to (SigMF)
    dtype: file_save
    default: ''
    hide: part
-   id: cores
    label: Cores
    dtype: int
    default: 1
    hide: part

inputs:
-   domain: stream
    dtype: complex
    label: rx
-   domain: message
    id: async_msgs
    optional: true

outputs:
-   domain: message
    id: bursts
-   domain: message
    id: uplink
    optional: true
-   domain: message
    id: log
    optional: true
-   domain: message
    id: levels
    optional: true

asserts:
- ${ 0 <= relay < settings.relays }
- ${ front_end.lower() in ('exact', 'modulo') }
- ${ 1 <= attempts <= 40 }
- ${ len(powers_db) == 3 }
- ${ isinstance(back_off_db, str) or 0 <= back_off_db <= 60 }
- ${ isinstance(tx_advance, str) or abs(tx_advance) <= 512 }
- ${ 1 <= cores <= 8 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.relay_node(
            relay=${relay},
            settings=${settings},
            front_end=${front_end},
            attempts=${attempts},
            powers_db=${powers_db},
            back_off_db=${back_off_db},
            tx_advance=${tx_advance},
            recording=${recording},
            cores=${cores},
        )

documentation: |-
    A whole relay: modem, compute block and selector. It sends the beacon if no other does.

    Inputs
    rx: Samples with rx_time tags, from a USRP Source or simulated_air.
    async_msgs: From the USRP Sink, to count late bursts.

    Outputs
    bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
    uplink: The superposed symbols and both users' gains, to watch.
    log: One record a round.
    levels: What it hears of each node, for a live_view.

    Parameters
    Relay id: Its id, from 0, different for each relay.
    Settings: What all the nodes agree on.
    Front end: exact for exact likelihoods, or modulo for the paper's scaling and reduction modulo the lattice.
    ECVs to try: How many coefficient vectors (ECVs) to try before giving the round up.
    P1, P2, Pr (dB): P1, P2 and Pr, in dB. From their ratios the relay infers its downlink.
    Back-off (dB): How far a burst's RMS lies below full scale, in dB.
    TX advance (samples): A first guess at the radio's own delay, in samples. None is needed, since the node finds it by ranging.
    Record to (SigMF): A SigMF file for the received samples, with the bursts annotated.
    Cores: With 2 or more, one takes the samples while the others decode. The bursts and the records stay the same to the bit.

file_format: 1

id: cmf_relay_modem
label: Relay Modem
category: '[Compute-and-Forward]/Relays'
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

inputs:
-   domain: stream
    dtype: complex
    label: rx
-   domain: message
    id: answers
-   domain: message
    id: async_msgs
    optional: true

outputs:
-   domain: message
    id: bursts
-   domain: message
    id: uplink
-   domain: message
    id: flags
-   domain: message
    id: levels
    optional: true

asserts:
- ${ 0 <= relay < settings.relays }
- ${ isinstance(back_off_db, str) or 0 <= back_off_db <= 60 }
- ${ isinstance(tx_advance, str) or abs(tx_advance) <= 512 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.relay_modem(
            relay=${relay},
            settings=${settings},
            back_off_db=${back_off_db},
            tx_advance=${tx_advance},
            recording=${recording},
        )

documentation: |-
    Sends or follows the beacon, measures both users' channels, and sends flags and broadcasts.

    It stands in for the fading_channel at one relay. Use it to put your own blocks on the air.

    Inputs
    rx: Samples with rx_time tags, from a USRP Source or simulated_air.
    async_msgs: From the USRP Sink, to count late bursts.
    answers: From the selector.

    Outputs
    bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
    uplink: To the compute block.
    flags: To the selector.
    levels: What it hears of each node, for a live_view.

    Parameters
    Relay id: Its id, from 0, different for each relay.
    Settings: What all the nodes agree on.
    Back-off (dB): How far a burst's RMS lies below full scale, in dB.
    TX advance (samples): A first guess at the radio's own delay, in samples. None is needed, since the node finds it by ranging.
    Record to (SigMF): A SigMF file for the received samples, with the bursts annotated.

file_format: 1

id: cmf_user_node
label: User Node
category: '[Compute-and-Forward]/Nodes'
flags: [python]

parameters:
-   id: user
    label: User
    dtype: int
    default: '0'
    options: ['0', '1']
    option_labels: [A, B]
-   id: settings
    label: Settings
    dtype: raw
    default: settings
    hide: part
-   id: send_file
    label: File to send
    dtype: file_open
    default: ''
-   id: receive_file
    label: File to write
    dtype: file_save
    default: ''
-   id: patience
    label: Patience (rounds)
    dtype: int
    default: 500
    hide: part
-   id: queue_depth
    label: Queue (datagrams)
    dtype: int
    default: 1024
    hide: part
-   id: seed
    label: Seed
    dtype: raw
    default: None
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
-   id: wait_for_peer
    label: Wait for the other user
    dtype: bool
    default: False
    hide: part
-   id: stream
    label: Byte stream
    dtype: bool
    default: False
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if stream else 'part' }

inputs:
-   domain: stream
    dtype: complex
    label: rx
-   domain: stream
    dtype: byte
    label: bytes
    hide: ${ not stream }
-   domain: message
    id: in
    optional: true
-   domain: message
    id: async_msgs
    optional: true

outputs:
-   domain: stream
    dtype: byte
    label: bytes
    hide: ${ not stream }
-   domain: message
    id: bursts
-   domain: message
    id: out
    optional: true
-   domain: message
    id: log
    optional: true
-   domain: message
    id: levels
    optional: true

asserts:
- ${ not (stream and (send_file or receive_file)) }
- ${ user in (0, 1) }
- ${ patience >= 0 }
- ${ 1 <= queue_depth <= 4096 }
- ${ isinstance(back_off_db, str) or 0 <= back_off_db <= 60 }
- ${ isinstance(tx_advance, str) or abs(tx_advance) <= 512 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.user_node(
            user=${user},
            settings=${settings},
            send_file=${send_file},
            receive_file=${receive_file},
            patience=${patience},
            queue_depth=${queue_depth},
            seed=${seed},
            back_off_db=${back_off_db},
            tx_advance=${tx_advance},
            recording=${recording},
            wait_for_peer=${wait_for_peer},
            stream=${stream},
        )

documentation: |-
    A whole user: modem, decoder and encoder. It is silent until it hears a beacon.

    Inputs
    rx: Samples with rx_time tags, from a USRP Source or simulated_air.
    bytes: The stream to send, if there is one. Its source is held back to the link's pace.
    in: Datagrams, as byte PDUs of up to 65,535 bytes.
    async_msgs: From the USRP Sink, to count late bursts.

    Outputs
    bytes: The other user's stream. A slow sink holds that user back.
    bursts: PDUs with a tx_time, for simulated_air, or for PDU to Tagged Stream and a USRP Sink.
    out: The other user's datagrams, as byte PDUs.
    log: One record a round.
    levels: What it hears of each node, for a live_view.

    Parameters
    User: 0 for A, 1 for B.
    Settings: What all the nodes agree on.
    File to send: A file or a pipe to send.
    File to write: Gets the other user's file, once it is whole and its checksum matches.
    Patience (rounds): Give up on a file after so many rounds without progress; 0 waits for ever.
    Queue (datagrams): Datagrams that may wait. More are dropped and counted.
    Seed: Fixes the session number, so that a simulation repeats. Leave it out on the air.
    Back-off (dB): How far a burst's RMS lies below full scale, in dB.
    TX advance (samples): A first guess at the radio's own delay, in samples. None is needed, since the node finds it by ranging.
    Record to (SigMF): A SigMF file for the received samples, with the bursts annotated.
    Wait for the other user: Count patience only once the other user has been heard.
    Byte stream: Send and receive byte streams in the place of files.

file_format: 1

id: cmf_lattice_encoder
label: Lattice Encoder
category: '[Compute-and-Forward]/Users'
flags: [python]

parameters:
-   id: user
    label: User
    dtype: int
    default: '0'
    options: ['0', '1']
    option_labels: [A, B]
-   id: rate
    label: Rate (bits/symbol)
    dtype: raw
    default: '1'
    options: ['0.5', '1', '1.5', '2', '2.5', '3', '3.5', '4', '4.5', '5', '5.5', '6', '6.5', '7', '7.5', '8', "'auto'"]
    option_labels: ['0.5', '1', '1.5', '2', '2.5', '3', '3.5', '4', '4.5', '5', '5.5', '6', '6.5', '7', '7.5', '8', Auto]
-   id: length
    label: Frame length
    dtype: string
    default: short
    options: [short, long]
    option_labels: [Short (1024), Long (4096)]
-   id: file
    label: File to send
    dtype: file_open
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
    dtype: byte
    label: bytes
    hide: ${ not stream }
-   domain: message
    id: report
-   domain: message
    id: in
    optional: true

outputs:
-   domain: message
    id: out

asserts:
- ${ not (stream and file) }
- ${ user in (0, 1) }
- ${ rate == 'auto' or 0 < rate <= 8 }
- ${ length in ('short', 'long') }
- ${ patience >= 0 }
- ${ 1 <= queue_depth <= 4096 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.lattice_encoder(
            user=${user},
            rate=${rate},
            length=${length},
            file=${file},
            patience=${patience},
            queue_depth=${queue_depth},
            seed=${seed},
            wait_for_peer=${wait_for_peer},
            stream=${stream},
        )

documentation: |-
    Sends a file and datagrams to the other user, one lattice codeword a round, and repeats what was lost.

    Inputs
    report: from this user's User Decoder.
    in: byte PDUs of up to 65535 bytes.

    Output
    out: codewords. Wire it to the channel, and to the "own" port of this user's User Decoder.

    Parameters
    Rate, Frame length: the same for both users. With Auto, the rate follows the link.
    File to send: leave it empty to send only datagrams.
    Patience: give up on a file after so many rounds without progress; 0 waits for ever.
    Wait for the other user: patience starts to count only once that user has been heard.
    Queue: datagrams beyond this many are dropped and counted.
    Seed: fixes the session number, so that a simulation repeats. Leave it None on the air.

file_format: 1

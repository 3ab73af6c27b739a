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
- ${ isinstance(rate, str) or 0 < rate <= 8 }
- ${ length.lower() in ('short', 'long') }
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
            code=${code},
        )

documentation: |-
    Sends a file or a stream, and datagrams, as one lattice codeword a round.

    It repeats what was lost.

    Inputs
    bytes: The stream, if there is one. Its source is held back to the link's pace.
    report: From this user's decoder.
    in: Datagrams, as byte PDUs of up to 65,535 bytes.

    Outputs
    out: Codewords, for the link and for the own port of this user's decoder.

    Parameters
    User: 0 for A, 1 for B.
    Rate (bits/symbol): In bits a symbol, the same for both users. With auto it follows the link.
    Code: The kind of code: lattice, nested or guarded. With auto, user A picks the one that does best.
    Frame length: Of a frame, the same for both users: short (1,024 symbols) or long (4,096).
    File to send: A file or a pipe to send.
    Patience (rounds): Give up on a file after so many rounds without progress; 0 waits for ever.
    Queue (datagrams): Datagrams that may wait. More are dropped and counted.
    Seed: Fixes the session number, so that a simulation repeats. Leave it out on the air.
    Wait for the other user: Count patience only once the other user has been heard.
    Byte stream: Send a byte stream in the place of a file.

file_format: 1

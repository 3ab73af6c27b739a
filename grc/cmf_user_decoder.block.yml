id: cmf_user_decoder
label: User Decoder
category: '[Compute-and-Forward]/Users'
flags: [python]

parameters:
-   id: user
    label: User
    dtype: int
    default: '0'
    options: ['0', '1']
    option_labels: [A, B]
-   id: scheme
    label: Scheme
    dtype: string
    default: m-cmf
    options: [m-cmf, a-cmf, a-cmf-paper, a-cmf-total, af, df2, df2-joint, df3, df4, a-cmf-af, df2-joint-af]
    option_labels: [M-CMF, A-CMF, A-CMF (as in the paper), A-CMF (total power), AF, Two-step DF, Two-step DF (joint), Three-step DF, Routing, A-CMF or AF, Two-step DF (joint) or AF]
-   id: file
    label: File to write
    dtype: file_save
    default: ''
-   id: stream
    label: Byte stream
    dtype: bool
    default: False
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if stream else 'part' }

inputs:
-   domain: message
    id: in
-   domain: message
    id: own

outputs:
-   domain: stream
    dtype: byte
    label: bytes
    hide: ${ not stream }
-   domain: message
    id: report
-   domain: message
    id: out
    optional: true
-   domain: message
    id: log
    optional: true

asserts:
- ${ not (stream and file) }
- ${ user in (0, 1) }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.user_decoder(
            user=${user},
            scheme=${scheme},
            file=${file},
            stream=${stream},
        )

documentation: |-
    Decodes the broadcast, removes this user's own message, and delivers the other's in order.

    Inputs
    in: From the link.
    own: From this user's encoder.

    Outputs
    bytes: The stream, if there is one. A slow sink holds the other user back.
    report: To this user's encoder.
    out: The other user's datagrams, as byte PDUs.
    log: One record a round.

    Parameters
    User: 0 for A, 1 for B.
    Scheme: The same as the relays'.
    File to write: Gets the other user's file, once it is whole and its checksum matches.
    Byte stream: Give the other user's file or stream as a byte stream instead.

file_format: 1

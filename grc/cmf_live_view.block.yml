id: cmf_live_view
label: Live View
category: '[Compute-and-Forward]/Instruments'
flags: [need_qt_gui, python]

parameters:
-   id: relay
    label: Relay to watch
    dtype: int
    default: 0
-   id: settings
    label: Settings
    dtype: raw
    default: None
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: log
-   domain: message
    id: uplink
    optional: true

asserts:
- ${ 0 <= relay < (settings.relays if settings else 8) }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.live_view(relay=${relay}, settings=${settings})
        ${gui_hint() % f'self.{id}.widget'}

documentation: |-
    Shows the superposed constellation at one relay with its ECV, each relay's rate and wins, and goodput. Crosses mark where the samples would lie without noise. Samples at which the equation has the same value have the same colour.

    Inputs
    log: from any number of log ports. Goodput needs the users'; without them, the share of rounds that the relay decoded is shown.
    uplink: what the watched relay hears, from a Relay Node's uplink port or a Fading Channel's relay port.

    Parameters
    Relay to watch: the id of the relay whose uplink is connected.
    Settings: the id of the Network Settings block, if there is one. With it goodput is in kbit/s of air time; without, in bits a round.

file_format: 1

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
-   domain: message
    id: levels
    optional: true

asserts:
- ${ 0 <= relay < (settings.relays if settings else 8) }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.live_view(relay=${relay}, settings=${settings})
        ${gui_hint() % f'self.{id}.widget'}

documentation: |-
    Shows the constellation at one relay with its ECV, each relay's rate and wins, and goodput.

    Crosses mark where the samples would lie without noise. Samples at which the equation has the same value have the same colour. In Python, put the block's widget in a window.

    Inputs
    log: From any number of log ports. Goodput needs the users'; without them, the share of rounds that the relay decoded is shown.
    uplink: What that relay hears, from a relay_node's uplink port or a fading_channel's relay port.
    levels: From any number of nodes' levels ports. Each link's SNR, the users' imbalance, clipping and what to change are then listed under the plots.

    Parameters
    Relay to watch: The id of the relay whose uplink is connected.
    Settings: The network's. With them goodput is in kbit/s of air time; without, in bits a round.

file_format: 1

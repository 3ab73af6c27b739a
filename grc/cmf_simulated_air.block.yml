id: cmf_simulated_air
label: Simulated Air
category: '[Compute-and-Forward]/Channels'
flags: [python, throttle]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: settings
    hide: part
-   id: snr_db
    label: SNR (dB)
    dtype: raw
    default: 18
-   id: scenario
    label: Scenario
    dtype: string
    default: ''
    options: ['', cable, office, wide, street]
    option_labels: [None, Cable, Office, Wide, Street]
-   id: radios
    label: Radios
    dtype: string
    default: ''
    options: ['', ideal, b200, x310, n210]
    option_labels: [Default, Ideal, B200, X310, N210]
-   id: fading
    label: Fading
    dtype: string
    default: complex
    options: [rayleigh, complex, awgn, flat, epa, eva, etu]
    option_labels: [Real Rayleigh, Complex Gaussian, None, Flat room, EPA, EVA, ETU]
    hide: ${ 'all' if scenario else 'none' }
-   id: variances
    label: Variances
    dtype: raw
    default: 1
    hide: part
-   id: relay_variance
    label: Variance between relays
    dtype: real
    default: 1
    hide: part
-   id: powers_db
    label: P1, P2, Pr (dB over SNR)
    dtype: real_vector
    default: (0, 0, 0)
    hide: part
-   id: doppler
    label: Doppler (Hz)
    dtype: raw
    default: 0
    hide: ${ 'all' if scenario else 'part' }
-   id: ppm
    label: Clock error (± ppm)
    dtype: raw
    default: 2.5
    hide: ${ 'all' if scenario else 'none' }
-   id: frequency
    label: Carrier (Hz)
    dtype: raw
    default: 2.45e9
    hide: ${ 'all' if scenario else 'none' }
-   id: longest_path
    label: Longest path (s)
    dtype: raw
    default: 100e-9
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: 0
-   id: duration
    label: Stop after (s)
    dtype: raw
    default: 0
    hide: part

inputs:
-   domain: message
    id: user
    multiplicity: 2
-   domain: message
    id: relay
    multiplicity: ${ settings.relays }

outputs:
-   domain: stream
    dtype: complex
    label: user
    multiplicity: 2
-   domain: stream
    dtype: complex
    label: relay
    multiplicity: ${ settings.relays }

asserts:
- ${ isinstance(snr_db, str) or -100 <= snr_db <= 100 }
- ${ len(powers_db) == 3 }
- ${ isinstance(doppler, str) or doppler >= 0 }
- ${ isinstance(ppm, str) or 0 <= ppm <= 50 }

templates:
    imports: from gnuradio import cmf
    make: |-
        cmf.simulated_air(
            settings=${settings},
            snr_db=${snr_db},
            fading=${fading},
            variances=${variances},
            relay_variance=${relay_variance},
            powers_db=${powers_db},
            doppler=${doppler},
            ppm=${ppm},
            frequency=${frequency},
            longest_path=${longest_path},
            seed=${seed},
            duration=${duration},
            scenario=${scenario},
            radios=${radios},
        )
    callbacks:
    - set_snr_db(${snr_db})
    - set_variances(${variances})

documentation: |-
    The air between radios that share nothing. It runs in simulated time.

    Each radio has its own clock error, time origin, phases, phase noise, DC offset and clipping; each link has fading, a fractional delay and echoes. The flowgraph ends when the files or streams have crossed, or a user gives up. Other blocks may stand between this one and a node, if they pass tags on and hold back less than about two thirds of the latency.

    Inputs
    user: user0 and user1, the users' bursts.
    relay: relay0 and so on, the relays' bursts.

    Outputs
    user: The samples that A and B receive.
    relay: The samples that each relay receives.

    Parameters
    Settings: What all the nodes agree on.
    SNR (dB): For each occupied subcarrier, in dB, on a link of unit gain.
    Scenario: cable, office, wide, street, a scenario file or a Scenario. It takes the place of fading, doppler, ppm and frequency. Its relays, sample rate and reference must be those of the settings.
    Radios: ideal, b200, x310 or n210; or one for each node, with commas between.
    Fading: The paper's complex or rayleigh (real gains); awgn; or a room: flat, epa, eva or etu.
    Variances: E|h|² of the links: one number, a pair for users A and B, or a list with a pair for each relay.
    Variance between relays: E|h|² between relays; 0 hides them from each other.
    P1, P2, Pr (dB over SNR): P1, P2 and Pr, in dB above the SNR.
    Doppler (Hz): In Hz; at 0 a room is still, and the paper's gains are drawn for each round.
    Clock error (± ppm): The largest clock error, in parts per million.
    Carrier (Hz): The carrier, in Hz.
    Longest path (s): The longest direct path's delay, in seconds.
    Seed: Fixes the radios, the fading and the noise.
    Stop after (s): End the flowgraph after so many simulated seconds; 0 sets no limit.

file_format: 1

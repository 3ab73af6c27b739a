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
    dtype: real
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
    dtype: real
    default: 0
    hide: ${ 'all' if scenario else 'part' }
-   id: ppm
    label: Clock error (± ppm)
    dtype: real
    default: 2.5
    hide: ${ 'all' if scenario else 'none' }
-   id: frequency
    label: Carrier (Hz)
    dtype: real
    default: 2.45e9
    hide: ${ 'all' if scenario else 'none' }
-   id: longest_path
    label: Longest path (s)
    dtype: real
    default: 100e-9
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: 0
-   id: duration
    label: Stop after (s)
    dtype: real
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
- ${ -100 <= snr_db <= 100 }
- ${ len(powers_db) == 3 }
- ${ doppler >= 0 }
- ${ 0 <= ppm <= 50 }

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
    The air between radios that share nothing. Each has its own clock error, time origin, phases, phase noise, DC offset and clipping; each link has fading, a fractional delay and echoes. It runs in simulated time, and ends the flowgraph when the files have crossed or a user gives up.

    Inputs
    user0, user1, relay0...: each node's bursts.

    Outputs
    user0, user1, relay0...: each node's samples.

    Parameters
    SNR: per occupied subcarrier.
    Scenario: a name, or type the path of a scenario file. It takes the place of Fading, Doppler, Clock error and Carrier. Network Settings must have its relays, sample rate and reference.
    Radios: one model for all, or type one for each node, such as "b200,x310,n210,b200". The default is the scenario's, or ideal.
    Variances: one number, a pair for users A and B, or a list with a pair for each relay.
    Variance between relays: 0 hides the relays from each other.
    Doppler: at 0 a room is still, and Rayleigh or Gaussian gains are drawn afresh for each round.
    Stop after: simulated seconds; 0 sets no limit.

file_format: 1

id: cmf_round_log
label: Round Log
category: '[Compute-and-Forward]/Instruments'
flags: [python]

parameters:
-   id: file
    label: File (JSON Lines)
    dtype: file_save
-   id: settings
    label: Settings
    dtype: raw
    default: None
    hide: part
-   id: run
    label: Facts of the run
    dtype: raw
    default: None
    hide: part

inputs:
-   domain: message
    id: in

asserts:
- ${ len(file) > 0 }
- ${ run is None or isinstance(run, dict) }

templates:
    imports: from gnuradio import cmf
    make: cmf.round_log(file=${file}, settings=${settings}, run=${run})

documentation: |-
    Writes one line for each round at each node, for cmf report to turn into plots.

    Inputs
    in: From any number of log ports.

    Parameters
    File (JSON Lines): The log. An earlier file of that name is moved to the directory earlier-1, earlier-2... beside it.
    Settings: The network's, for the header. With them the report gives goodput a second.
    Facts of the run: Other facts for the header. With {'channel': 'complex', 'snr_db': 18} and the settings, the report computes the outage that theory predicts; add 'link': 'symbol' for a fading_channel.

file_format: 1

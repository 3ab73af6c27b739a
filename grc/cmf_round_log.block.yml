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
    Writes one line for each round at each node: gains, SNR, offsets, ECV, rate, timer, winner and result. "cmf report FILE" turns it into a page of plots.

    Inputs
    in: from any number of log ports.

    Parameters
    File: an earlier file of that name is moved to the directory earlier-1, earlier-2... beside it.
    Settings: the id of the Network Settings block, if there is one. With it, the report can give goodput per second.
    Facts of the run: a dict for the header. With {'channel': 'complex', 'snr_db': 18} and the settings, the report can compute the outage that theory predicts. Add 'link': 'symbol' for a Fading Channel.

file_format: 1

id: cmf_plugin
label: Plugin
category: '[Compute-and-Forward]/Nodes'
flags: [python]

parameters:
-   id: file
    label: Python file
    dtype: file_open

asserts:
- ${ file != '' }

# Among the imports, it comes before Network Settings. The editor runs imports too, but without a
# __file__, so opening a flowgraph loads nothing.
templates:
    imports: |-
        from gnuradio import cmf
        if '__file__' in globals(): cmf.plugins.load(${file})
    make: None

documentation: |-
    Loads your own schemes, selection rules, codes and channels as the flowgraph starts. Type their names into the other blocks' fields.

    Parameters
    Python file: its classes are marked with @plugins.register. Give its name, and not a variable.

file_format: 1

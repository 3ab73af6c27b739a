"""Whole networks of our blocks, wired as a user would."""

import contextlib

from gnuradio import cmf, gr

LINKS = ["symbol", "waveform", "modems"]


def wire_user(graph, link, outlet, inlet, encoder, decoder):
    graph.msg_connect(link, outlet, decoder, "in")
    graph.msg_connect(decoder, "report", encoder, "report")
    graph.msg_connect(encoder, "out", decoder, "own")
    graph.msg_connect(encoder, "out", link, inlet)


def wire_relay(graph, link, uplink, flags, inlet, selector):
    compute = cmf.relay_compute()
    graph.msg_connect(link, uplink, compute, "in")
    graph.msg_connect(compute, "out", selector, "in")
    graph.msg_connect(link, flags, selector, "flags")
    graph.msg_connect(selector, "out", link, inlet)


def wire(graph, link, sent=("", ""), copies=("", ""), streams=(), before=None, log=None, **options):
    """Wire two users and one relay, and return the channel and the users' encoders.

    ``streams`` has a source and a sink for each user, and ``before(node)`` gives the blocks that go
    between the air and that node. Other options go to the channel.
    """
    settings, stream = cmf.Settings(relays=1), {"stream": True} if streams else {}
    recording, patience = options.pop("recording", ""), options.pop("patience", 500)
    if link == "symbol":
        channel = cmf.fading_channel(1, **{"snr_db": 20, "fading": "complex", **options})
    else:
        channel = cmf.simulated_air(settings, **{"snr_db": 22, **options})
    encoders, radios, loggers = [], [], []
    for user in range(2):
        if link == "waveform":
            files = sent[user], copies[1 - user]
            encoder = decoder = cmf.user_node(user, settings, *files, patience, seed=0, **stream)
            radios.append(encoder)
            encoders.append(encoder.encoder)
        else:
            encoder = cmf.lattice_encoder(user, 1, "short", sent[user], patience, seed=0, **stream)
            decoder = cmf.user_decoder(user, file=copies[1 - user], **stream)
            encoders.append(encoder)
            if link == "symbol":
                wire_user(graph, channel, f"user{user}", f"user{user}", encoder, decoder)
            else:
                radios.append(cmf.user_modem(user, settings))
                wire_user(graph, radios[-1], "downlink", "answers", encoder, decoder)
        loggers.append(decoder)
        if streams:
            graph.connect(streams[user][0], (encoder, int(link == "waveform")))
            graph.connect(decoder, streams[user][1])
    if link == "waveform":
        relay = cmf.relay_node(0, settings, recording=recording)
        radios.append(relay)
    else:
        relay = cmf.relay_selector(0, 1, settings.timer_levels)
        if link == "symbol":
            wire_relay(graph, channel, "relay0", "flags0", "relay0", relay)
        else:
            radios.append(cmf.relay_modem(0, settings, recording=recording))
            wire_relay(graph, radios[-1], "uplink", "flags", "answers", relay)
    for node, (radio, port) in enumerate(zip(radios, ["user0", "user1", "relay0"], strict=False)):
        graph.connect((channel, node), *(before(node) if before else ()), radio)
        graph.msg_connect(radio, "bursts", channel, port)
    for block in [*loggers, relay] if log else ():
        graph.msg_connect(block, "log", log, "in")
    return channel, encoders


def network(link, *arguments, **options):
    graph = gr.top_block()
    return graph, *wire(graph, link, *arguments, **options)


@contextlib.contextmanager
def started(graph):
    graph.start()
    try:
        yield
    finally:
        graph.stop()
        graph.wait()

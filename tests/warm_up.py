"""Has Numba compile the kernels that most tests need."""

from gnuradio.cmf import lattice, simulation

office = simulation.load_scenario("office")
for code in lattice.KINDS:
    for scheme in ("m-cmf", "a-cmf"):
        settings = office.settings(scheme, 4, code=code)
        simulation.Network(settings, office.air(30), lambda record: None).run(100)

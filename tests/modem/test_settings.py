import pytest
from gnuradio.cmf import InputError, Settings
from gnuradio.cmf.modem.settings import numerology_of


@pytest.mark.parametrize(
    "field, least, most, step, others",
    [
        ("samp_rate", 1e4, 1e6, 0.5, {"latency": 0.131072}),
        ("samp_rate", 1e8, 1e9, 1e4, {"latency": 8.96001e-6}),
        ("latency", 897e-6, 0.131072, 1e-6, {}),
        ("relays", 1, 8, 1, {}),
        ("timer_levels", 1, 16, 1, {}),
    ],
)
def test_each_limit_is_allowed_and_a_step_beyond_it_is_not(field, least, most, step, others):
    for allowed, refused in [(least, least - step), (most, most + step)]:
        Settings(**{field: allowed}, **others)
        with pytest.raises(InputError, match="must be"):
            Settings(**{field: refused}, **others)


def test_the_fft_is_at_least_twice_the_prefix():
    for given, expected in [
        ({"fft_size": 64, "prefix": 32}, (64, 32)),
        ({"prefix": 64}, (256, 64)),
    ]:
        numerology = numerology_of(Settings(**given))
        assert (numerology.size, numerology.prefix) == expected
    with pytest.raises(InputError, match="needs an fft_size of 128"):
        Settings(fft_size=64, prefix=64)

"""A relay has the same colour in the live view and in the report."""

# Okabe and Ito's, which the colour-blind can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#555555")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]

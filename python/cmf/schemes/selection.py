"""A rule by which relays race, in the place of the paper's."""

import numpy as np


class Selection:
    """Says how good a relay is for one round. The relay with the highest merit broadcasts.

    A rule called ``my-rule`` goes with any scheme, under a name such as ``m-cmf+my-rule``. Without
    one, a relay's merit is its end-to-end rate, (31).
    """

    name = ""
    """What follows the plus sign."""
    span: tuple[float, float] | None = None
    """The merits that get the last timer and the first; relays beyond either end tie. None suits a
    merit in bits a symbol: it runs from the code's rate to 3.2 above."""

    def merit(self, uplink: np.ndarray, downlink: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """One relay's merit, from what that relay alone knows. Sweeps pass many rounds at once.

        Args:
            uplink: The gains from the two users at full power, of shape (..., 2). The square of a
                gain's magnitude is that link's SNR.
            downlink: The gains towards the two users, likewise.
            rate: The code rate that the scheme could carry through this relay, in bits a complex
                symbol, of shape (...).

        Returns:
            Real numbers of shape (...).
        """
        raise NotImplementedError


SELECTIONS: dict[str, Selection] = {}

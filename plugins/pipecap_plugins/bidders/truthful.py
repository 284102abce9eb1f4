from typing import ClassVar

from pipecap import Bidder


class Truthful(Bidder):
    """Bids its true values, and ignores its rivals.

    In a clock it bids for the flows that would be best if it won all that it bids for. On routes it bids each
    quantity's full margin. Source: Csercsik, arXiv 2002.06554, section 2.3.2 and Appendix B.
    """

    name = "truthful"
    roles: ClassVar[dict[str, list[str]]] = {"start": [""]}

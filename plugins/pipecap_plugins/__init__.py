"""pipecap's own plugins. They are found like any others, and use the public API alone."""

from collections.abc import Iterable

import pipecap


@pipecap.hookimpl
def pipecap_register() -> Iterable[type]:
    return pipecap.plugins_in(__name__)

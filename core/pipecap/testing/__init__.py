"""The conformance kit: the checks of `pipecap check`, for a plugin's own tests."""

from pipecap.testing.battery import CheckReport, assert_conforms, check

__all__ = ["CheckReport", "assert_conforms", "check"]

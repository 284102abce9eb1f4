"""Flows, routes and linear programs. numba and HiGHS load on first use, so that start-up stays quick."""

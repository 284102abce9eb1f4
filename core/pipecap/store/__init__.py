"""The study file: what it holds, its format, the fingerprints of code, and resuming."""

"""Only the C extensions are declared here; the rest is in pyproject.toml."""

from setuptools import setup

setup(cffi_modules=["onboard/build_core.py:ffi", "onboard/build_core.py:simulator_ffi"])

"""Whether the installed numba is one whose internals we know."""

import os

import numba

TESTED_VERSIONS = ("0.68",)


def knows_internals(version: str) -> bool:
    return ".".join(version.split(".")[:2]) in TESTED_VERSIONS and not os.environ.get("MTPP_PLAIN_NUMBA")


USE_INTERNALS = knows_internals(numba.__version__)

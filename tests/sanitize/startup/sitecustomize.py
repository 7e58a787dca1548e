"""Makes every Python process of a sanitized run load that build, and not the installed one."""

import os
import sys
from importlib.util import spec_from_file_location


class SanitizedBuild:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name != "qmart._native":
            return None
        return spec_from_file_location(name, os.environ["QMART_SANITIZED_BUILD"])


if "QMART_SANITIZED_BUILD" in os.environ:
    sys.meta_path.insert(0, SanitizedBuild)

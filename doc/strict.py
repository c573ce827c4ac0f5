"""The examples are clean input, so a warning in one fails the manual's build."""

import warnings
from contextlib import ExitStack

_during_example = ExitStack()


def fail_on_warnings(gallery_conf, example, when):
    _during_example.close()
    if when == "before":
        _during_example.enter_context(warnings.catch_warnings())
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("error", category)

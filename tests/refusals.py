"""Expect a refusal, and follow its advice: each option that it gives must lead to samples."""

import re
import shlex
import warnings
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest.mock import patch

import pytest

from osil._cli.main import _parser
from osil._cli.options import unsaved_study
from osil._core.errors import InputError
from osil._infer import infer
from osil._prepare.prepare import inferred_samples

FLAGS = "(?:no-)?(?:header|transpose|scale|subtypes|qc)"
VALUE = r"(?:'[^']*'|[.,](?=\s)|[^\s()`]*[^\s()`.,;])"
OPTION = rf"--(?:{FLAGS}\b|[a-z-]+(?:[ =]{VALUE})?)"
ADVICE = re.compile(rf"(?:\b(?:[Gg]ive|as|with|or) |\()({OPTION}(?: {OPTION})*)")


@contextmanager
def refused(error=InputError, match=None, retry=None):
    """As `pytest.raises`. Without `retry`, the last file is read again with the options."""
    readings, start = [], infer._before_reading

    def noting(plan, source):
        readings.append((Path.cwd(), plan.given, source))
        start(plan, source)

    with (
        patch.object(infer, "_before_reading", noting),
        pytest.raises(error, match=match) as caught,
    ):
        yield caught
    for words in advice_in(caught.value):
        assert retry or readings, f"nothing follows the advice: {caught.value}"
        retry(*words) if retry else _read_again(*readings[-1], words)


def advice_in(text):
    """The options of each way out."""
    return [shlex.split(x.replace("=NUMBER", "=1")) for x in ADVICE.findall(str(text))]


def _read_again(folder, keys, source, words):
    """A further question is fine, if it is about other options and its answers work."""
    with chdir(folder), warnings.catch_warnings(action="ignore"):
        given = unsaved_study(_parser().parse_args(["inspect", str(source), *words]))
        keys = keys | {key: value for key, value in given.items() if key != "more_paths"}
        try:
            assert len(inferred_samples(keys, source, 1)[1].obs) >= 3
        except InputError as error:
            further = advice_in(error)
            assert further and not {*words} & {x[0] for x in further}, error
            for more in further:
                _read_again(folder, keys, source, [*words, *more])

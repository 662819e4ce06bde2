"""`osil report`: from a file and some options to the study's page."""

import warnings
from argparse import Namespace

from osil._base.errors import InputError
from osil._cli.choosing import choose_study
from osil._cli.reading import given_keys, printable, say
from osil._cli.steps import compare_study, run_study
from osil._pipeline.config import folder_config
from osil._pipeline.schema import Settings
from osil._pipeline.studies import study_from_text


def report(options: Namespace, draw: bool = True) -> Settings:
    """Returns the study, with only the user's keys."""
    given, config = given_keys(options), folder_config()
    compares = bool(options.labels) if options.compare is None else options.compare
    if compares:
        given["compare"] = True
    file = choose_study(options.files, options.name, given)
    if file.earlier_options:
        say(
            f"Earlier options still apply: {printable(' '.join(file.earlier_options))}. To drop "
            f"one, edit {file.path}."
        )
    study = study_from_text(file.text, file.path, config)
    if options.compare and "clusters" in study:
        raise InputError("--compare does not apply, as the study's clusters are judged as given.")
    # Saved last, so that a wrong option or Ctrl-C leaves the file as it was.
    lines = run_study(study, config, draw, when_whole=file.save if file.change else None)
    if file.change:
        say(printable(file.change))
    say(*lines)
    if compares and study["compare"]:
        say("The comparison with other methods follows. You need not wait: Ctrl-C stops it.")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # its page has them
            say(*compare_study(study, config))
    return study

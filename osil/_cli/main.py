"""Arguments and error handling. Heavy imports wait until a command runs."""

import argparse
import gc
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from osil._core.distances.metrics import DEFAULT_METRICS
from osil._core.errors import InputError, MatrixTooLarge, MissingExtra, require, why_no_room
from osil._read.decisions import Role
from osil._study import ROOT
from osil._study.catalogue import METHODS

_INTERRUPTED = 130  # the exit status after Ctrl-C
_RANKS = ("finest", "all", "phylum", "class", "order", "family", "genus", "species")
# Options of `osil run` that ask to see the jobs.
_TALKATIVE = (
    *("--full-output", "--verbose", "-p", "--printshellcmds"),
    *("-n", "-np", "-pn", "--dry-run", "--dryrun", "--dag", "--rulegraph"),
)
_FORMATS = "text, xlsx, Parquet, h5ad, 10x, R, loom, GEO, a folder or archive of samples, and more"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("osil", description="Cluster by the Average Silhouette Width.")
    parser.add_argument("--version", action="version", version=f"osil {version('osil')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run",
        help="run the workflow in the current folder",
        usage="osil run [--full-output] [Snakemake options]",
        description="Run the workflow here, with any studies in config/studies/. Options go to "
        "Snakemake; without --cores, it uses them all. For one study: --config studies=NAME. "
        "It prints little; --full-output shows all that Snakemake says.",
    )
    report = commands.add_parser(
        "report",
        help="from one file to the finished page",
        allow_abbrev=False,
        description="Work out what the file holds, find its groups, and make reports/NAME/. The "
        "options are kept in config/studies/NAME.yaml, and later ones are added to them.",
    )
    report.add_argument("--name", help="the study's name, or a second one's; default: the file's")
    report.add_argument(
        "--compare",
        action=argparse.BooleanOptionalAction,
        help="go on from the page to the other methods; default: only with --labels",
    )
    _add_choice(report)
    _add_clusters(report)
    _add_reading(report)
    inspect = commands.add_parser(
        "inspect",
        help="show how a file would be read",
        allow_abbrev=False,
        description="Print the kind, the layout, and each column's role, transform and share of "
        "the distance, as `osil report` with the same options would have them. Nothing is written.",
    )
    _add_choice(inspect)
    _add_clusters(inspect)
    _add_reading(inspect)
    cluster = commands.add_parser(
        "cluster",
        help="cluster one file",
        allow_abbrev=False,  # so that a new option never breaks a script
        description="Read the file as `osil report` does, and find the same clusters. Write "
        "sample, cluster, neighbour and silhouette to standard output as TSV, and the ASW for each "
        "k to standard error.",
    )
    cluster.set_defaults(clusters=None)
    _add_choice(cluster)
    add = cluster.add_argument
    add("--k-min", type=int, default=2, metavar="K", help="default: 2")
    add("--k-max", type=int, metavar="K", help="default: 12; for autosil and leiden, none")
    add(
        "--min-cluster-size",
        type=int,
        default=1,
        metavar="N",
        help="for autosil and the optimisers",
    )
    add("--seed", type=int, default=0, help="default: 0")
    add("--threads", type=int, default=-1, metavar="N", help="default: all")
    add("--plot", type=Path, metavar="FILE", help="draw the result to a PNG, PDF or SVG file")
    _add_reading(cluster)
    name = commands.add_parser(
        "name",
        help="apply the names or the k that you saved in a study's page",
        description="Record the names beside the study file, or k in it, and make the page again.",
    )
    name.add_argument("study", metavar="NAME", help="the study")
    name.add_argument("file", type=Path, help="as the page saved it")
    assign = commands.add_parser(
        "assign",
        help="place new samples in a study's clusters",
        allow_abbrev=False,
        description="Prepare the file's samples as the study's were, and write sample, cluster, "
        "name, confidence and outlier to standard output as TSV.",
    )
    assign.add_argument("--select", metavar="PART", help="a sheet, or in h5ad e.g. layers/counts")
    assign.add_argument("study", metavar="NAME", help="a study of this folder")
    assign.add_argument("file", type=Path, help="with the study's columns or genes, in any order")
    bundle = commands.add_parser(
        "bundle",
        help="pack this folder's analysis for a reviewer",
        description="Pack the settings, study files, your own code, the inputs, the versions and "
        "the results. Unpacked elsewhere, `osil run` makes the same tables.",
    )
    bundle.add_argument("archive", type=Path, metavar="OUT.zip")
    return parser


def _add_choice(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--method",
        metavar="NAME",
        help=f"{', '.join(METHODS)}, or one of the config's custom_methods (default: autosil)",
    )
    command.add_argument(
        "-k", "--k", help="the number of clusters, a range such as 4-6, or auto (the default)"
    )


def _add_clusters(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--clusters",
        metavar="COLUMN_OR_FILE",
        help="judge this clustering instead of finding one; FILE:COLUMN picks among several",
    )


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "files", nargs="+", type=Path, metavar="file", help=f"{_FORMATS}; several are pooled"
    )
    group = command.add_argument_group("reading the file", "What is not given is inferred.")
    add = group.add_argument
    add("--kind", choices=DEFAULT_METRICS, help="what the numbers are")
    add("--recipe", choices=("cells", "bulk"), help="for counts of genes")
    add("--batch", metavar="COLUMN", help="correct the cells for it with Harmony")
    add(
        "--subtypes",
        action=argparse.BooleanOptionalAction,
        help="go on from the types of cells into their subtypes",
    )
    add("--no-qc", action="store_true", help="keep empty droplets and dying cells")
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="only these samples, or with != all but these; may be repeated",
    )
    add(
        "--metric",
        help="a SciPy distance, gower, fmadogram, precomputed, or one of the "
        "config's custom_metrics",
    )
    add("--scale", action=argparse.BooleanOptionalAction, help="give each column variance 1")
    add("--transform", choices=("log", "hellinger", "asinh", "none"), help="of measurements")
    add("--wild", choices=("hold", "keep"), help="a value that is far outside its column")
    add("--by", metavar="COLUMN", help="make one sample of the rows of each id; or 'none'")
    add("--labels", metavar="COLUMN", help="known classes: left out of the data, and scored by ARI")
    add("--transpose", action=argparse.BooleanOptionalAction, help="a column is a sample")
    add(
        "--select",
        metavar="PART",
        help="a sheet, an R object, a genome, or in h5ad e.g. obsm/X_pca",
    )
    add("--id-column", metavar="COLUMN", help="the column of names, or 'none'")
    add("--ignore", action="append", default=[], metavar="COLUMN", help="may be repeated")
    add(
        "--keep",
        action="append",
        default=[],
        metavar="COLUMN",
        help="data, though it looks like a year or an id",
    )
    add(
        "--role",
        action="append",
        default=[],
        metavar="COLUMN=ROLE",
        help=f"{', '.join(Role)}; may be repeated",
    )
    add(
        "--weight",
        action="append",
        default=[],
        metavar="COLUMN=NUMBER",
        help="its say in the distance, which is usually 1; may be repeated",
    )
    add("--samples", type=Path, metavar="FILE", help="a sample sheet, which is joined by name")
    add("--rank", choices=_RANKS, help="of taxa whose ranks are nested")
    add("--blanks", choices=("zero", "gap"), help="what an empty cell or an absent row is")
    add(
        "--value",
        metavar="COLUMN",
        help="the numbers of a long table, or 'none' to cluster its rows",
    )
    add(
        "--maxima",
        choices=("year", "season", "month", "week"),
        help="of each series, in such blocks",
    )
    add("--months", metavar="9-11", help="only these months of each series, before any maxima")
    add("--years", metavar="1993-2011", help="only these years of each series")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="of text that is not UTF-8, such as cp1250 or gbk")
    add(
        "--missing",
        action="append",
        metavar="CODE",
        help="a number that marks a gap; COLUMN=NUMBER for one column; or 'none'",
    )
    add(
        "--code",
        action="append",
        default=[],
        metavar="WORD=NUMBER",
        help="what a word among the numbers stands for: a number, or 'gap'; may be repeated",
    )


def _require_workflow(purpose: str) -> None:
    for module in ("snakemake", "scanpy"):
        if find_spec(module) is None:
            require(module, purpose)


def _run_workflow(options: Sequence[str]) -> NoReturn:
    _require_workflow("osil run")
    from snakemake.cli import main as snakemake

    if not _is_talkative(options):
        logging.getLogger("snakemake.logging").addFilter(_is_news)
    snakemake(snakemake_words(options))
    sys.exit()


def _is_talkative(options: Sequence[str]) -> bool:
    return any(option.partition("=")[0] in _TALKATIVE for option in options)


def _is_news(record: logging.LogRecord) -> bool:
    """Of the four lines that even a quiet Snakemake prints for a job, one counts the steps."""
    return not str(record.msg).startswith(("Select jobs", "Execute ", "Finished jobid"))


def snakemake_words(options: Sequence[str]) -> list[str]:
    """What `osil run` hands to Snakemake."""
    # --quiet takes every word up to the next option, so it must not stand before a target.
    words = [] if _is_talkative(options) else ["--quiet", "rules", "reason", "host"]
    words += ["--snakefile", str(ROOT / "Snakefile")]
    if not any(x.startswith(("-c", "--cores", "-j", "--jobs", "--profile")) for x in options):
        words.append("--cores=all")
    return [*words, *(option for option in options if option != "--full-output")]


def _report(options: argparse.Namespace) -> None:
    _require_workflow("osil report")
    # We give BLAS one thread anyway, and starting more would slow every import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from osil._cli.report import report

    with _plain_warnings():
        report(options)


def _inspect(options: argparse.Namespace) -> None:
    from osil._cli.inspect import inspect

    with _plain_warnings():
        inspect(options)
    sys.stdout.flush()


def _name(options: argparse.Namespace) -> None:
    _require_workflow("osil name")
    from osil._cli.name_and_assign import name

    with _plain_warnings():
        name(options)


def _assign(options: argparse.Namespace) -> None:
    _require_workflow("osil assign")
    from osil._cli.name_and_assign import assign

    with _plain_warnings():
        assign(options)
    sys.stdout.flush()


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
        yield


def _bundle(options: argparse.Namespace) -> None:
    _require_workflow("osil bundle")
    from osil._cli.bundle import write_bundle

    print(*write_bundle(options.archive), sep="\n", file=sys.stderr)


def _cluster(options: argparse.Namespace) -> None:
    from osil._cli.cluster import cluster
    from osil._core.jit import on_first_compilation

    notice = "Compiling for this machine: some seconds, the first time only."
    with _plain_warnings(), on_first_compilation(partial(print, notice, file=sys.stderr)):
        try:
            cluster(options)
        except MatrixTooLarge as error:
            raise InputError(f"{error} Give --method autosil or fosil.") from None
        except MemoryError:
            raise InputError("out of memory. --method autosil or fosil needs the least.") from None
    sys.stdout.flush()


@contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    """By default, that signal would leave unfinished files and unpacked copies behind."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _discard_output() -> None:
    """Or Python would complain again at exit, as it flushes what could not be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # whatever the locale, like every table
    try:
        if words[:1] == ["run"] and words[1:] not in (["-h"], ["--help"]):
            _run_workflow(words[1:])
        options = _parser().parse_args(words)
        gc.set_threshold(1_000_000)  # collecting what the imports make would take a sixth of a run
        commands = {
            "report": _report,
            "inspect": _inspect,
            "cluster": _cluster,
            "name": _name,
            "assign": _assign,
            "bundle": _bundle,
        }
        with _cleaning_up_on_sigterm():
            commands[options.command](options)
        gc.freeze()  # spares a last collection at exit
    except (InputError, MissingExtra) as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: out of memory.")
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:  # as after `| head`
        _discard_output()
        sys.exit(141)
    except OSError as error:
        reason = why_no_room(error)
        if reason:
            _discard_output()
            sys.exit(f"Error: cannot write {error.filename or 'the output'}: {reason}.")
        if not error.filename:
            raise
        sys.exit(f"Error: {error.filename}: {error.strerror}.")

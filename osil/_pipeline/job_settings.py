"""The arguments of each rule's function for one study.

A job reruns when its arguments change, so each gets only the keys that it uses.
"""

import uuid
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from osil._pipeline import paths, provenance
from osil._pipeline.config import settings_for
from osil._pipeline.fetch import attempt, mirror_folders, source_of
from osil._pipeline.names_table import names_table
from osil._pipeline.records import read_record, sha256
from osil._pipeline.schema import Settings
from osil._pipeline.studies import FOR_THE_PAGE, NOT_FOR_PREPARING


@dataclass
class JobSettings:
    study: Settings
    config: Settings
    root: str = ""  # the prefix of every path, if the workflow is a module

    @cached_property
    def run(self) -> Settings:
        """The config, with what `per_study` changes for this study."""
        return settings_for(self.study["name"], self.config)

    @property
    def is_compared(self) -> bool:
        return self.study.get("compare", True)

    @property
    def compares_markers(self) -> bool:
        """Whether markers.tsv is of the optimum, and so waits for the comparison."""
        return self.is_compared and self.study["answer"] == "optimum"

    @cached_property
    def fetch_token(self) -> str:
        receipt = Path(self.root + paths.RECEIPT.format(study=self.study["name"]))
        mirrors = mirror_folders(self.config["mirrors"])
        return attempt(receipt, source_of(self.study), mirrors, self.config["strict"])

    def fetch(self) -> Settings:
        return {
            "source": source_of(self.study),
            "mirrors": mirror_folders(self.config["mirrors"]),
            "strict": self.config["strict"],
            "limit_gib": self.run["limits"]["download_gib"],
            "token": self.fetch_token,
        }

    def prepare(self) -> Settings:
        return {
            "study": self._without(NOT_FOR_PREPARING),
            "limits": self._limits("matrix", "samples", "unpacked_gib"),
        }

    def search(self) -> Settings:
        return {
            "seed": self.run["seed"],
            **self._only("min_cluster_size", "k_cap", "custom_metric"),
        }

    def answer(self) -> Settings:
        preparation = provenance.preparation(self.study)
        return {"search": self.search(), "preparation": preparation, "root": self.root}

    @cached_property
    def has_names(self) -> bool:
        return "names" in self.study or names_table(self.study["name"]).exists()

    @cached_property
    def _names_token(self) -> str:
        """The job itself adds to the table. Any other change to it makes a new token."""
        old = read_record(Path(self.root + paths.NAMED[0].format(study=self.study["name"])))
        table = names_table(self.study["name"])
        now = sha256(table) if table.exists() else None
        return old["token"] if old and old["table"] == now else uuid.uuid4().hex

    def names(self) -> Settings:
        return {
            "names": self.study.get("names", {}),
            "token": self._names_token,
            "part": provenance.part_read(self.study),
            "root": self.root,
        } | self._only("custom_metric")

    def page(self) -> Settings:
        return {
            "study": self._without({"panels", "answer", "compare", "vary", "contested"}),
            "provenance": provenance.of_answer(self.study, self.config),
            "root": self.root,
        }

    def cluster(self, methods: list[str]) -> Settings:
        custom = provenance.with_code(self.run["custom_methods"], methods)
        return {"methods": methods, "custom": custom} | self.search()

    def score(self) -> Settings:
        return {
            "study": self._without({*NOT_FOR_PREPARING} - {"panels", "answer"}),
            "methods": self.run["methods"],
            "custom": self.run["custom_methods"],
            "limits": self._limits("matrix", "slow_methods"),
            "budget": self.run["trust"],
            "seed": self.run["seed"],
        }

    def comparison(self) -> Settings:
        return {
            "study": self._without({*FOR_THE_PAGE, "compare", "contested"}),
            "provenance": provenance.of_comparison(self.study, self.config),
            "root": self.root,
        }

    def variant(self, values: Settings, study: Settings) -> Settings:
        methods = self.run["methods"] if self.is_compared else ["autosil"]
        run = {
            "methods": methods,
            "custom": provenance.with_code(self.run["custom_methods"], methods),
            "seed": values.get("seed", self.run["seed"]),
            "limits": self._limits("matrix", "slow_methods", "samples", "unpacked_gib"),
        }
        return {"study": study, "run": run}

    def seeds(self) -> Settings:
        return {"study": self._only("name", "custom_metric")}

    def _only(self, *keys: str) -> Settings:
        return {key: self.study.get(key) for key in keys}

    def _without(self, keys: Collection[str]) -> Settings:
        return {key: value for key, value in self.study.items() if key not in keys}

    def _limits(self, *keys: str) -> Settings:
        return {key: self.run["limits"][key] for key in keys}

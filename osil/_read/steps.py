"""The record of a step that chose or changed the data. The methods paragraph is made of these."""

from collections.abc import Iterable
from typing import Self


class Step(str):
    """Among a table's notes, it is a few words. For the paragraph, it has a whole sentence."""

    sentence: str

    def __new__(cls, note: str, sentence: str) -> Self:
        step = super().__new__(cls, note)
        step.sentence = sentence
        return step


def sentences(notes: Iterable[str]) -> list[str]:
    return [note.sentence for note in notes if isinstance(note, Step)]

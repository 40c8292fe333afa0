"""The engine's notes, made fit for a board packet."""

import re
from collections.abc import Iterable

from dashboard.briefing.parts import Text
from dashboard.story.sentences import MOST_WORDS
from dashboard.wording import without_commands

# Where a long sentence may be cut, best first. A list is cut only as a last resort.
_JOINTS = (r"; |, (?=so |but )", r": |, (?=and )", r", ", r" ")
# An outlook's notice counts the nation's thinly observed watersheds. The area has its own caution.
_ELSEWHERE = re.compile(r"\d+ watersheds? (lies?|has|have) [^.]+\.( There, [^.]+\.)?")


def small_print(notes: Iterable[str]) -> Text:
    """One paragraph with no command and no long sentence, in which each note stands once."""
    kept = dict.fromkeys(_ELSEWHERE.sub("", without_commands(note)).strip() for note in notes)
    told = " ".join(note for note in kept if note and not note.endswith(":"))
    sentences = re.split(r"(?<=[.!?]) +(?=[A-Z\d*†“])", told)
    return Text(" ".join(map(_shortened, sentences)), "small")


def _shortened(sentence: str) -> str:
    if len(sentence.split()) <= MOST_WORDS:
        return sentence
    joints = next(found for joint in _JOINTS if (found := list(re.finditer(joint, sentence))))
    cut = min(joints, key=lambda joint: abs(joint.start() - len(sentence) / 2))
    first, rest = sentence[: cut.start()], sentence[cut.end() :]
    return f"{_shortened(first + '.')} {_shortened(rest[:1].upper() + rest[1:])}"

"""Which of a folder's Touchstone files are a lane's through path and its aggressors."""

import filecmp
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations, islice
from operator import and_
from pathlib import Path
from typing import NamedTuple

from intforce.errors import InputError
from intforce.files.content import naming, printable
from intforce.files.touchstone.reader import is_touchstone
from intforce.limits import MAX_AGGRESSORS

ROLES = ("thru", "fext", "next")
_ROLE = re.compile(
    r"(?P<thru>thru|through)"
    r"|(?P<fext>fext|far[-_ ]?end|(?<![a-z])fen(?![a-z]{2}))"
    r"|(?P<next>next|near[-_ ]?end|(?<![a-z])nen(?![a-z]{2}))"
)
_CROSSTALK = re.compile(r"x-?talk|cross[-_ ]?talk|aggressors?|(?<![a-z])(aggr?|xtk?)(?![a-z])")
_NUMBER = re.compile(r"(?:(?<![a-z\d])|(?<=[fn]ext))\d+")  # but not a pin's, such as B12
_MOST_FOLDERS = 1000  # that are searched
_ADVICE = "name the through path, and the others with --fext and --next"


class _File(NamedTuple):
    """``role`` is empty if unknown. The other words of the name come before it or after it."""

    path: Path  # from the lane's folder
    role: str
    before: frozenset[str] = frozenset()
    after: frozenset[str] = frozenset()

    @property
    def words(self) -> frozenset[str]:
        return self.before | self.after


def files_by_role(folder: Path) -> tuple[dict[str, list[str]], list[str]]:
    """Return the files of each role, and warnings of those that may belong to another lane."""
    with naming(folder):
        paths = list(_touchstone_files(folder))
        inside = [path for path in paths if all(map(_is_for_a_role, path.parent.parts))]
        files = _with_roles(inside)
        for file in files:
            if not file.role:
                raise InputError(
                    f"the name {file.path} does not say which of THRU, FEXT and NEXT it is; "
                    + _ADVICE
                )
        victims = [file for file in files if file.role == "thru"]
        if len(victims) != 1:
            raise InputError(
                f"a lane has one file with THRU in its name, not {len(victims)}; {_ADVICE}"
            )
    victim, aggressors = victims[0], [file for file in files if file.role != "thru"]
    foreign, doubtful = _named_otherwise(victim, aggressors)
    roles = {
        role: [str(folder / x.path) for x in files if x.role == role and x.path not in foreign]
        for role in ROLES
    }
    unlike, add = f"not named like {victim.path}", "--fext and --next add files"
    alike = _alternatives([x.path for x in aggressors if x.path not in (*foreign, *doubtful)])
    doubts = (
        (foreign, f"left out as another lane's, {unlike}; {add}"),
        (doubtful, f"added, though {unlike}; to leave out another lane's, {_ADVICE}"),
        (alike, f"all added, though they may be one path at several lengths; if so, {_ADVICE}"),
        (_strays(set(paths) - set(inside)), f"left out, in a subfolder; {add}"),
        (_copies(roles["fext"] + roles["next"]), "a copy of another aggressor, and added again"),
    )
    return roles, [printable(f"warning: {_listed(own)}: {text}") for own, text in doubts if own]


def role_of(path: Path) -> str:
    """Return the role that a whole word of the file's name gives it, or an empty string."""
    match = _clearest(list(filter(_is_a_word, _mentions(path.stem))))
    return str(match.lastgroup) if match else ""


def _touchstone_files(folder: Path) -> Iterator[Path]:
    os.listdir(folder)  # Unlike the walk, this reports a folder that cannot be read.
    for parent, folders, names in islice(os.walk(folder, followlinks=True), _MOST_FOLDERS):
        subfolder = Path(parent).relative_to(folder)
        folders[:] = sorted(
            x for x in folders if not x.startswith(".") and len(subfolder.parts) < 3
        )
        for name in sorted(names):
            if is_touchstone(name, b"") and not name.startswith("."):
                yield subfolder / name


def _is_for_a_role(name: str) -> bool:
    """Tell a subfolder such as FEXT or crosstalk from one such as old or NextGen."""
    return bool(_CROSSTALK.search(name.lower())) or any(map(_is_a_word, _mentions(name)))


def _mentions(name: str) -> list[re.Match[str]]:
    return list(_ROLE.finditer(name.lower()))


def _is_a_word(match: re.Match[str]) -> bool:
    text, (start, end) = f" {match.string} ", match.span()
    return not (text[start].isalpha() or text[end + 1].isalpha())


def _with_roles(paths: Sequence[Path]) -> list[_File]:
    """A word that is in every name, as in NextGen_thru and NextGen_fext, gives no role."""
    counts = [Counter(str(match.lastgroup) for match in _mentions(x.stem)) for x in paths]
    shared = reduce(and_, counts) if len(paths) > 1 else Counter()
    return [_named(path, shared) for path in paths]


def _named(path: Path, shared: Counter[str]) -> _File:
    """Take the role from the file's name, or else from that of its folder."""
    mentions = _mentions(path.stem)
    own = Counter(str(match.lastgroup) for match in mentions) - shared
    if match := _clearest([each for each in mentions if each.lastgroup in own]):
        before, after = match.string[: match.start()], match.string[match.end() :]
        after = re.sub(r"^[a-z]?[-_ ]?\d+(?![^\W_])", "", after)  # the aggressor's number
        return _File(path, str(match.lastgroup), _words(before), _words(after))
    if match := _clearest(_mentions(path.parent.name)):
        return _File(path, str(match.lastgroup), _words(re.sub(r"\d+$", "", path.stem.lower())))
    return _File(
        path, "thru" if "thru" in shared else "", _words(_ROLE.sub(" ", path.stem.lower()))
    )


def _clearest(mentions: list[re.Match[str]]) -> re.Match[str] | None:
    """Prefer a whole word, and then the usual spelling. If two roles tie, return neither."""

    def clarity(match: re.Match[str]) -> tuple[bool, bool]:
        return _is_a_word(match), match[0] in ROLES

    best = [each for each in mentions if clarity(each) == max(map(clarity, mentions))]
    return best[-1] if len({each.lastgroup for each in best}) == 1 else None


def _words(text: str) -> frozenset[str]:
    text = re.sub(rf"({_CROSSTALK.pattern}|victim|{_ROLE.pattern})\d*", " ", text)
    return frozenset(re.findall(r"[^\W_]+", text))


def _named_otherwise(victim: _File, aggressors: list[_File]) -> tuple[list[Path], list[Path]]:
    """Return the aggressors that are another lane's, and those that may be.

    A word that ends in a digit, such as P3 or tx2, may be a port's, and so proves nothing.
    """

    def conflicts(file: _File) -> bool:
        differences = file.words - victim.words, victim.words - file.words
        return all(any(word[-1].isalpha() for word in each) for each in differences)

    def likeness(file: _File) -> tuple[bool, bool]:
        return victim.words <= file.words, victim.before == file.before

    named = [file for file in aggressors if file.words]
    served = {file.role for file in named if victim.words <= file.words}
    foreign = [file.path for file in named if conflicts(file) and file.role in served]
    best = max(map(likeness, named), default=(False, False))
    doubtful = [x.path for x in named if conflicts(x) or (victim.words and likeness(x) < best)]
    plain = {file.role for file in aggressors if file.words == victim.words}
    names = Counter((file.role, file.path.name) for file in aggressors)
    doubtful += [
        file.path
        for file in aggressors
        if (
            file.role in plain
            and any(word.isalpha() for word in file.words - victim.words - {"copy"})
        )
        or names[file.role, file.path.name] > 1
    ]
    return foreign, [path for path in dict.fromkeys(doubtful) if path not in foreign]


def _alternatives(paths: list[Path]) -> list[Path]:
    """Return the files whose names differ only in a number that seems a length, and not a count.

    Counts start below 10, or follow one another.
    """
    groups = defaultdict[tuple[str, str], dict[int, Path]](dict)
    for path in paths:
        for match in _NUMBER.finditer(name := str(path).lower()):
            groups[name[: match.start()], name[match.end() :]][int(match[0])] = path
    found = {
        path
        for group in groups.values()
        if len(group) > 1 and all(each >= 10 and each + 1 not in group for each in group)
        for path in group.values()
    }
    return sorted(found)


def _strays(paths: Iterable[Path]) -> list[Path]:
    """Return the files of other subfolders, except those that hold a lane of their own."""
    ordered = sorted(paths)
    lanes = {path.parts[0] for path in ordered if role_of(path) == "thru"}
    return [path for path in ordered if path.parts[0] not in lanes]


def _copies(names: list[str]) -> list[Path]:
    usable = [name for name in names if os.path.isfile(name) and os.path.getsize(name)]
    pairs = combinations(sorted(usable[: 2 * MAX_AGGRESSORS], key=len), 2)
    return sorted({Path(Path(b).name) for a, b in pairs if filecmp.cmp(a, b, shallow=False)})


def _listed(paths: list[Path]) -> str:
    return ", ".join(map(str, paths[:4])) + f" and {len(paths) - 4} more" * (len(paths) > 4)

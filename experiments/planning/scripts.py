"""Finds the scripts that a plug-in names, so that editing one refits the methods that run it."""

import ast
import hashlib
import os
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

#: Other files are left out unless they are executable, since a plug-in may well write to them.
SCRIPT = re.compile(r"\.(bash|c|cpp|do|jar|java|jl|js|m|pl|py|r|rb|sh|so|stan)", re.IGNORECASE)
MOST_TEXT_BYTES, MOST_LETTERS = 1_000_000, 250


def _words(texts: Iterable[str]) -> list[str]:
    """Each text, and each word in it, as in a command line."""
    words = (word for text in texts for word in (text, *re.findall(r"[\w./-]+", text)))
    return [word for word in dict.fromkeys(words) if 0 < len(word) < MOST_LETTERS and word.isprintable()]


def _strings(tree: ast.AST) -> Iterator[str]:
    """But for docstrings."""
    alone = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in alone:
            yield node.value


def _is_script(path: Path) -> bool:
    return (
        os.access(path, os.R_OK)
        and path.is_file()
        and (bool(SCRIPT.fullmatch(path.suffix)) or _is_program(path))
    )


def _is_program(path: Path) -> bool:
    """One of the user's own. Data on some mounts is marked executable too, but it has a suffix."""
    return not path.suffix and os.access(path, os.X_OK) and not path.is_relative_to("/usr")


def _named(words: list[str], origin: Path) -> Iterator[tuple[str, Path]]:
    """Sought beside `origin`, in the working directory, and in the folders there that the words name."""
    folders = [origin.parent, Path.cwd()]
    folders += [each / word for each in folders for word in words if os.path.isdir(each / word)]  # noqa: PTH112
    for word in words:
        names = [word, word.lstrip("/"), *[origin.stem + word] * bool(SCRIPT.fullmatch(word))]
        for path in (folder / name for name in names for folder in folders):
            if _is_script(path):
                yield word, path.resolve()
                break


def named_scripts(trees: Iterable[ast.AST], path: Path, own: Collection[Path]) -> dict[str, list[str]]:
    """For each word of a plug-in that names a script, the hashes of it and of those that it names in turn."""
    found = {}
    for word, script in _named(_words(text for tree in trees for text in _strings(tree)), path):
        waiting, hashes = [script], dict[Path, str]()
        while waiting:
            if (script := waiting.pop()) not in hashes and script not in own:
                hashes[script] = hashlib.sha256(data := script.read_bytes()).hexdigest()
                if len(data) < MOST_TEXT_BYTES and b"\0" not in data:
                    inner = _named(_words(data.decode(errors="replace").splitlines()), script)
                    waiting += [other for _, other in inner]
        if hashes:
            found[word] = sorted(hashes.values())
    return found

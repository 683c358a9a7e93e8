"""`missdag-bench fetch`: download the outside data. No other command downloads anything."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from missdag.arguments import choose
from missdag.text import counted, listed

from ..data.outside.downloads import GITHUB, Downloader, Origin, Unavailable, origins
from ..data.outside.source import cache_folder
from ..data.outside.sources import DREAM4, SOURCES
from ..data.studies import STUDIES
from ..terminal import byte_progress, say


def _wanted(names: Sequence[str], catalogue: dict[str, Origin]) -> dict[str, list[str]]:
    """The files of each folder that these data sets need, each after any that it is made from."""
    known = SOURCES | {name: design.source for name, design in STUDIES.items() if design.source}
    sources = [known[choose("data set", name, known)] for name in names or known]
    wanted = {}
    for folder, origin in catalogue.items():
        if own := {name for source in sources if source.folder == folder for name in source.files}:
            own |= {
                file.path for name, file in origin.files.items() if name in own and file.route == "rewritten"
            }
            wanted[folder] = [name for name in origin.files if name in own]
    return wanted


def _fetch_file(downloader: Downloader, origin: Origin, folder: Path, name: str, is_cache: bool) -> str:
    file, path = origin.files[name], folder / name
    if file.is_at(path):
        return "already here"
    if path.exists() and not is_cache:
        raise Unavailable("A file of that name with other contents is in the way. Move it.")
    path.unlink(missing_ok=True)
    with byte_progress(name) as bar:
        downloader.get(file, folder, name, bar)
    path.chmod(path.parent.stat().st_mode & 0o666)  # pooch's draft was private, and a folder may be shared
    return f"{path.stat().st_size / 1000:,.1f} kB"


def fetch(names: Sequence[str], data_dir: Path | None, mirror: str | None) -> bool:
    """Whether every file that can be downloaded is now there. One that fails does not stop the others."""
    if mirror is not None and not re.fullmatch(r"https?://[^\s/]+\S*", mirror):
        raise ValueError(f"--mirror {mirror} is not a web address. Start it with https://.")
    catalogue, root = origins(), data_dir or cache_folder()
    wanted = _wanted(names, catalogue)
    total, count, failed = sum(map(len, wanted.values())), 0, dict[str, list[str]]()
    root.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:
        downloader = Downloader(mirror or GITHUB, Path(scratch))
        for folder, files in wanted.items():
            origin = catalogue[folder]
            say(f"{folder}\n  Credit: {origin.credit}\n  Licence: {origin.licence}")
            if not origin.files:
                say(f"  Not fetched. {DREAM4}")
            for name in files:
                try:
                    outcome = _fetch_file(downloader, origin, root / folder, name, data_dir is None)
                except Unavailable as reason:
                    failed.setdefault(str(reason), []).append(name)
                    outcome = "failed"
                say(f"  [{(count := count + 1)}/{total}] {name}: {outcome}")
            say()
    for cause, files in failed.items():
        say(f"{listed(files, 3)}: {cause}")
    if missing := sum(map(len, failed.values())):
        say(f"Got {total - missing} of {counted(total, 'file')}. The same command tries the rest again.")
    elif total:
        how = f"with --data-dir {shlex.quote(str(root))}" if data_dir else "with no flag"
        say(f"{counted(total, 'file')} in {root}. `missdag-bench run` finds them {how}.")
    return not failed

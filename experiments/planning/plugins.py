"""Loads plug-ins by all three routes, and says which version of each is loaded."""

import ast
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import decode_source, module_from_spec, spec_from_loader
from pathlib import Path
from typing import get_args

from missdag.registry import Entry, entries, extensions
from missdag.registry.extension import Extension, Role

from .keys import digest
from .scripts import named_scripts

GROUP = "missdag.plugins"
EXTENSION_DECORATORS = {f"register_{role}" for role in get_args(Role)}


@dataclass(frozen=True)
class Plugin:
    """A file as it was when the sweep began, with the modules beside it that it imports.

    `scripts` has the hashes of the scripts that it names, which stay where they are.
    """

    module: str
    path: Path
    sources: Mapping[str, bytes]
    scripts: Mapping[str, list[str]]

    @classmethod
    def read(cls, module: str, path: Path) -> "Plugin":
        sources: dict[str, bytes] = {}
        waiting = [path]
        while waiting:
            if (file := waiting.pop()).name not in sources:
                sources[file.name] = file.read_bytes()
                beside = (path.with_name(f"{name}.py") for name in _imports(sources[file.name], file.name))
                waiting += [helper for helper in beside if helper.is_file()]
        own = {path.with_name(name).resolve() for name in sources}
        return cls(module, path, sources, named_scripts(map(ast.parse, sources.values()), path, own))

    def placed(self, spare_folder: Path) -> "Plugin":
        """Itself if its files are on this machine and unchanged, or else a copy in `spare_folder`."""
        files = {self.path.with_name(name): source for name, source in self.sources.items()}
        if all(file.is_file() and file.read_bytes() == source for file, source in files.items()):
            return self
        folder = spare_folder / self.module
        spare_folder.mkdir(mode=0o700, exist_ok=True)
        folder.mkdir()
        for name, source in self.sources.items():
            (folder / name).write_bytes(source)
        return replace(self, path=folder / self.path.name)

    def export(self, folder: Path) -> None:
        """Write a module that a process started by the plug-in can import, to unpickle its functions."""
        code = f"compile({self.sources[self.path.name]!r}, __file__, 'exec')"
        (folder / f"{self.module}.py").write_text(f"__file__ = {str(self.path)!r}\nexec({code})\n", "utf-8")

    def run(self) -> None:
        spec = spec_from_loader(self.module, loader=None)
        assert spec is not None
        module = sys.modules[self.module] = module_from_spec(spec)
        module.__file__ = str(self.path)
        if package := self.module.rpartition(".")[0]:
            sys.modules[package].__path__.append(str(self.path.parent))
        else:
            sys.path.append(str(self.path.parent))  # last, so that its neighbours shadow no package
        exec(compile(self.sources[self.path.name], self.path, "exec", dont_inherit=True), vars(module))

    def fingerprint(self, entry: Entry | Extension) -> str:
        """A hash of the text that this entry can depend on: all but what else the file registers."""
        text = decode_source(self.sources[self.path.name])
        tree, lines = ast.parse(text), text.split("\n")
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        for node in tree.body:
            # A file that gains a metric must import its decorator, and that should refit nothing.
            if isinstance(node, ast.ImportFrom) and node.module in ("missdag", "missdag.registry"):
                others = [
                    ast.unparse(alias) for alias in node.names if alias.name not in EXTENSION_DECORATORS
                ]
                if len(others) < len(node.names) and ";" not in lines[node.lineno - 1]:
                    span = range(node.lineno - 1, node.end_lineno or 0)
                    lines[span.start : span.stop] = [""] * len(span)
                    lines[span.start] = f"from {node.module} import {', '.join(others)}" if others else ""
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name not in used:
                names = set(_registered_names(node.decorator_list))
                if names and entry.name not in names:
                    for index in range(node.decorator_list[0].lineno - 1, node.end_lineno or 0):
                        lines[index] = ""
        helpers = [
            decode_source(code) for name, code in sorted(self.sources.items()) if name != self.path.name
        ]
        lines = [line for line in lines if line.strip()]
        scripts = [own for word, own in self.scripts.items() if any(word in text for text in lines + helpers)]
        return digest([lines, helpers, *scripts])


@dataclass(frozen=True)
class Catalogue:
    """The version of everything registered, and the files that a worker needs to register the same."""

    versions: Mapping[str, str]
    plugins: tuple[Plugin, ...]
    replaced: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        return [
            f"The plug-in's method {name!r} takes the place of the built-in one. Rename it to have both."
            for name in self.replaced
        ]


def _imports(source: bytes, filename: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source, filename)):
        if isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            yield from (alias.name.partition(".")[0] for alias in node.names)


def _registered_names(decorators: Sequence[ast.expr]) -> Iterator[object]:
    for decorator in decorators:
        match decorator:
            case ast.Call(function, [ast.Constant(name), *_]) if "register_" in ast.unparse(function):
                yield name


@contextmanager
def _loading(what: str, path: Path | None = None) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [
            step.lineno for step in traceback.extract_tb(error.__traceback__) if step.filename == str(path)
        ]
        where = f", line {lines[-1]}" if lines else ""
        raise ValueError(f"Cannot load the plug-in {what}{where}: {type(error).__name__}: {error}") from error


def read_plugins(paths: Sequence[Path]) -> list[Plugin]:
    plugins = []
    for number, path in enumerate(dict.fromkeys(path.resolve() for path in paths), start=1):
        if not path.is_file():
            raise ValueError(f"There is no plug-in file {path}. Pass a Python file that registers a method.")
        with _loading(path.name):
            plugins.append(Plugin.read(f"missdag_plugin_{number}", path))
    return plugins


def _registered() -> dict[str, Entry | Extension]:
    added = {each.full_name: each for role in get_args(Role) for each in extensions(role).values()}
    return {**{entry.name: entry for entry in entries()}, **added}


def load_methods(plugins: Sequence[Plugin] = ()) -> Catalogue:
    """Register the built-in methods, those of installed packages, and those of these files."""
    import_module("missdag_baselines")
    ours = {entry.name: entry for entry in entries()}
    for point in entry_points(group=GROUP):
        with _loading(f"{point.name!r} (entry point {point.value})"):
            point.load()

    origins: dict[str, Plugin] = {}
    for plugin in plugins:
        before = _registered()
        with _loading(plugin.path.name, plugin.path):
            plugin.run()
        new = [name for name, entry in _registered().items() if entry is not before.get(name)]
        if not new:
            raise ValueError(
                f"The plug-in {plugin.path.name} registers nothing. Decorate a function with "
                "register_imputer, register_learner, register_method, register_effect, register_dataset, "
                "register_mask or register_metric."
            )
        origins |= dict.fromkeys(new, plugin)

    versions, to_send = {}, {plugin.module: plugin for plugin in plugins}
    for name, entry in _registered().items():
        versions[name] = str(entry.version)
        if ours.get(name) is entry and entry.version is not None:
            continue
        if origin := origins.get(name) or _source_of(entry):
            versions[name] += f":{origin.fingerprint(entry)}"
            if origin.module.startswith("missdag_baselines."):  # a cluster's install may lack a new file
                to_send[origin.module] = origin
    replaced = tuple(entry.name for entry in entries() if ours.get(entry.name, entry) is not entry)
    return Catalogue(versions, tuple(to_send.values()), replaced)


def _source_of(entry: Entry | Extension) -> Plugin | None:
    function = getattr(entry.function, "func", entry.function)  # see through functools.partial
    module = getattr(function, "__module__", "")
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return Plugin.read(module, Path(file)) if file.endswith(".py") else None

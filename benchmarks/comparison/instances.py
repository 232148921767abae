"""The instances of a suite or of a folder, and how each becomes a model file and a block file."""

from __future__ import annotations

import bz2
import csv
import gzip
import lzma
from pathlib import Path
from typing import NamedTuple

from .compact import Files
from .recipes import FROM_FILE, FROM_SEED

SUITES = Path(__file__).parents[1] / "suites"
SUITE_NAMES = ("suite", "field", "wild")
_COLUMNS = ("tier", "family", "name", "recipe", "optimum")
_DECOMPRESS = {".gz": gzip.decompress, ".bz2": bz2.decompress, ".xz": lzma.decompress}
_BLOCK_SUFFIXES = (".dec", ".blk", ".block", ".jdec")


class BenchmarkError(Exception):
    """A cause that the user can remove."""


class Instance(NamedTuple):
    tier: str
    family: str
    name: str
    recipe: list[str]
    """`file`, a model and perhaps a block file; or a key of `FROM_FILE` or `FROM_SEED` and its arguments."""
    optimum: str
    """A number, `infeasible`, `unbounded`, or nothing if it is unknown."""

    def without_block_file(self) -> Instance:
        return self._replace(recipe=self.recipe[:2]) if self.recipe[0] == "file" else self

    def inputs(self) -> list[str]:
        """The files that the recipe reads, relative to the data folder."""
        kind, *words = self.recipe
        if kind == "scenarios":
            return [words[0].removesuffix(".cor") + suffix for suffix in (".cor", ".tim", ".sto")]
        if kind in FROM_FILE:
            return words[:1]
        return words if kind == "file" else []

    def build(self, data: Path, target: Path) -> Files:
        kind, *words = self.recipe
        try:
            if kind in FROM_SEED:
                return FROM_SEED[kind](*map(int, words)).write(target / self.name)
            if kind in FROM_FILE:
                return FROM_FILE[kind](data / words[0], *map(int, words[1:])).write(target / self.name)
            model, *blocks = (_unpack(locate(data, word), target) for word in words)
        except (EOFError, LookupError, OSError, StopIteration, TypeError, ValueError, lzma.LZMAError) as error:
            raise BenchmarkError(f"{self.name}: cannot build '{' '.join(self.recipe)}' in {data}: {error!r}") from error
        return Files(model, blocks[0] if blocks else None)


def locate(data: Path, name: str) -> Path:
    """A file that a suite lists as compressed may also be there unpacked."""
    path = data / name
    return path if path.is_file() else _unpacked_name(path)


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", restval=""))


def of_suite(path: Path) -> list[Instance]:
    instances = []
    for line, row in enumerate(read_table(path), 2):
        if not row.keys() >= set(_COLUMNS):
            raise BenchmarkError(f"{path}:1: a suite has the tab-separated columns {', '.join(_COLUMNS)}")
        recipe = row["recipe"].split()
        if len(recipe) < 2 or recipe[0] not in ("file", *FROM_FILE, *FROM_SEED):
            raise BenchmarkError(f"{path}:{line}: {row['recipe']!r} is not a known recipe with its arguments")
        if row["optimum"] not in ("", "infeasible", "unbounded"):
            try:
                float(row["optimum"])
            except ValueError:
                raise BenchmarkError(f"{path}:{line}: the optimum {row['optimum']!r} is not a number") from None
        instances.append(Instance(row["tier"], row["family"], row["name"], recipe, row["optimum"]))
    return instances


def of_folder(folder: Path) -> list[Instance]:
    """Each LP or MPS file, with the block file of the same stem if there is one."""
    instances = []
    for path in sorted(folder.iterdir()):
        plain = _unpacked_name(path)
        if plain.suffix.lower() in (".lp", ".mps"):
            blocks = [plain.with_suffix(suffix) for suffix in _BLOCK_SUFFIXES]
            recipe = ["file", path.name, *[each.name for each in blocks if each.is_file()][:1]]
            instances.append(Instance("", folder.resolve().name, plain.stem, recipe, ""))
    return instances


def _unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _DECOMPRESS else path


def _unpack(source: Path, target: Path) -> Path:
    copy = target / _unpacked_name(source).name
    copy.write_bytes(_DECOMPRESS.get(source.suffix.lower(), bytes)(source.read_bytes()))
    return copy

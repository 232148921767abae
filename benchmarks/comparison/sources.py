"""Which data files are missing, and where to get them."""

from __future__ import annotations

from pathlib import Path

from .instances import SUITES, BenchmarkError, Instance, locate, read_table


def missing_files(instance: Instance, data: Path | None) -> list[str]:
    return [name for name in instance.inputs() if data is None or not locate(data, name).is_file()]


def require_files(instances: list[Instance], data: Path | None) -> None:
    missing = sorted({name for instance in instances for name in missing_files(instance, data)})
    if not missing:
        return
    sources = {row["file"]: row for row in read_table(SUITES / "sources.tsv")}
    lines = [f"These files are not in {data}:" if data else "No data folder is given, and these files are needed:"]
    lines += [f"  {name}: {_origin(sources.get(name))}" for name in missing]
    lines.append("Put them under the folder that --data or DWCORE_INSTANCES names, or pass --skip-missing.")
    raise BenchmarkError("\n".join(lines))


def _origin(source: dict[str, str] | None) -> str:
    if source is None:
        return "not a file of the public suites"
    return f"{source['note'] or 'get it from'} {source['repository']} ({source['credit']})"

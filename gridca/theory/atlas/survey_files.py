"""The record of a survey: the JSON file that holds its findings.

docs/reference/surveys.md describes the format.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gridca.support.errors import InputError
from gridca.support.files.paths import own_files
from gridca.support.files.reading import read_text
from gridca.support.files.records import check_format, checksum, errors_as_damage, stored_checksums
from gridca.support.files.strict_json import Json, parse_json
from gridca.support.files.writing import write_text
from gridca.theory.atlas.families import Family
from gridca.theory.atlas.findings import Finding, read_finding

FORMAT = "gridca-survey"
VERSION = 3
# Earlier versions only have fewer kinds of finding and fewer keys, so one reader serves for all.
_READABLE_VERSIONS = [1, 2, VERSION]

_MAX_FILE_BYTES = 1 << 28
_MAX_SHOWN_LENGTH = 40  # keeps a message short whatever the file holds


class Record(NamedTuple):
    """The stored findings, and whether any of them has changed since gridca wrote the file."""

    findings: list[Finding]
    edited: bool


def load_record(path: Path, family: Family) -> Record:
    """The record in this file, which is empty if the file does not exist."""
    with errors_as_damage(path), own_files():
        if not path.exists():
            return Record([], edited=False)
        data = parse_json(read_text(path, _MAX_FILE_BYTES))
        check_format(data, FORMAT, _READABLE_VERSIONS, "from `gridca survey`")
        name = data["family"].text()
        if name != family.name:
            raise InputError(
                f"it is a survey for {name[:_MAX_SHOWN_LENGTH]}, not for {family.name}"
            )
        findings = [read_finding(entry, family) for entry in data["findings"].items()]
        return Record(findings, _is_edited(data, findings))


def _is_edited(data: Json, findings: Sequence[Finding]) -> bool:
    checksums = stored_checksums(data)
    if checksums is None:
        # Earlier releases stored no checksums, so there is no way to tell.
        return False
    return any(checksum(finding.to_json()) not in checksums for finding in findings)


def save_findings(path: Path, family: Family, findings: Sequence[Finding]) -> None:
    """Write the record, with one line for each finding."""
    entries = [finding.to_json() for finding in findings]
    header = {
        "format": FORMAT,
        "version": VERSION,
        "family": family.name,
        "checksums": [checksum(entry) for entry in entries],
    }
    unclosed_header = json.dumps(header).removesuffix("}")
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in entries)
    write_text(path, f'{unclosed_header}, "findings": [\n{lines}\n]}}\n')

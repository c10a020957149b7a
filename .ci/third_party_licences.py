"""Writes LICENSE-THIRD-PARTY: the licences and notices of the crates and C libraries that a release holds.

Usage, from the repository's root: python .ci/third_party_licences.py
"""

import json
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

NOTICE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
SOURCE_CODE = {".c", ".h", ".py", ".rs"}
# A crate that bundles a C library keeps that library's licence a folder or two down.
PATTERNS = ["*", "*/*", "*/*/*"]


def dependencies() -> Iterator[dict[str, Any]]:
    """Cargo's description of each crate that the Python package, and so the command, is built from on any platform."""
    command = ["cargo", "metadata", "--format-version=1", "--locked", "--all-features"]
    metadata = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    packages = {package["id"]: package for package in metadata["packages"]}
    needs = {node["id"]: node["deps"] for node in metadata["resolve"]["nodes"]}
    waiting = [key for key, package in packages.items() if package["name"] == "wakeline-python"]
    found = set(waiting)
    while waiting:
        for need in needs[waiting.pop()]:
            if need["pkg"] not in found and any(use["kind"] != "dev" for use in need["dep_kinds"]):
                found.add(need["pkg"])
                waiting.append(need["pkg"])
    return (packages[key] for key in sorted(found) if packages[key]["source"] is not None)


def notices(package: dict[str, Any]) -> set[str]:
    """The texts of a crate's licence files, or a line in their place if it was published without any."""
    folder = Path(package["manifest_path"]).parent
    files = (file for pattern in PATTERNS for file in folder.glob(pattern))
    wanted = (file for file in files if NOTICE.match(file.name) and file.suffix not in SOURCE_CODE and file.is_file())
    texts = {file.read_text(encoding="utf-8", errors="replace").strip() for file in wanted}
    return texts or {f"Licensed under {package['license']} by {', '.join(package['authors']) or 'its authors'}."}


def main() -> None:
    crates_by_text: dict[str, list[str]] = defaultdict(list)
    for package in dependencies():
        for text in sorted(notices(package)):
            crates_by_text[text].append(f"{package['name']} {package['version']} ({package['license']})")
    rule = "=" * 80
    sections = ("\n".join([rule, *crates, rule, "", text, ""]) for text, crates in crates_by_text.items())
    opening = "Wakeline is built from these crates. Each text follows the names of the crates that carry it.\n"
    Path("LICENSE-THIRD-PARTY").write_text("\n".join([opening, *sections]), encoding="utf-8")


if __name__ == "__main__":
    main()

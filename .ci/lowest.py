"""Print pip constraints that hold each dependency at the lowest version in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
lowest = {}
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in group:
        if requirement.startswith(f"{project['name']}["):
            continue
        if not (match := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
            raise SystemExit(f"pyproject.toml must give {requirement} as NAME>=VERSION")
        name = match[1]
        version = tuple(map(int, match[2].split(".")))
        lowest[name] = min(version, lowest.get(name, version))

for name, version in lowest.items():
    print(f"{name}=={'.'.join(map(str, version))}")

"""Print pip constraints that hold each dependency of the product, extras too, at its lower bound."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [line for extra, lines in project["optional-dependencies"].items() if extra != "dev" for line in lines]
for requirement in project["dependencies"] + extras:
    if not (found := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
        sys.exit(f'pyproject.toml: expected "name>=version", found "{requirement}"')
    print(f"{found[1]}=={found[2]}")

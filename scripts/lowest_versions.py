"""Print the lowest version that pyproject.toml allows of each dependency, as constraints for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = [extras[name] for name in extras if name not in ("bench", "dev")]
for requirements in (project["dependencies"], *for_users):
    for requirement in requirements:
        if ">=" not in requirement:
            raise SystemExit(f"{requirement} has no lower bound.")
        print(requirement.replace(">=", "=="))

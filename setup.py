"""pyproject.toml describes the project. This only puts configs/ inside the built package."""

from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithConfigs(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            self.copy_tree("configs", str(Path(self.build_lib, "rppgkit", "configs")))


setup(cmdclass={"build_py": BuildWithConfigs})

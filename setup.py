"""pyproject.toml describes the project. This puts the top-level folders under the name rppgkit."""

from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

PARTS = ("dataset", "evaluation", "neural_methods", "unsupervised_methods")
FOLDERS = {"rppgkit": "rppgkit"} | {f"rppgkit.{part}": part for part in PARTS}


class BuildWithConfigs(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            self.copy_tree("configs", str(Path(self.build_lib, "rppgkit", "configs")))


setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{name}.{inner}" for name, folder in FOLDERS.items() for inner in find_packages(folder)),
    ],
    cmdclass={"build_py": BuildWithConfigs},
    # Under the default import hook, a clone named rppgkit in the working folder would hide us.
    options={"editable_wheel": {"mode": "strict"}},
)

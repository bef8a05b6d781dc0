"""Work that is done once for all the test processes."""

import os
import shutil

from filelock import FileLock


def common_folder(tmp_path_factory, name):
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / name


def once(tmp_path_factory, name, write):
    """A folder that all test processes share, and that only the first one writes."""
    folder = common_folder(tmp_path_factory, name)
    with FileLock(f"{folder}.lock"):
        if not (folder / ".whole").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            write(folder)
            (folder / ".whole").touch()
    return folder

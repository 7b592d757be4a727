"""Virtual environments that stand in for the places where students open the course."""

import json
import os
import subprocess
import sys

import nbformat

# These would let the environment that runs the tests, or the make that started them, show through.
INHERITED = ("PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS", "MAKELEVEL", "MFLAGS", "OPTIONS", "VENV")


def plain_variables():
    """Python compiles only the modules that are used, which halves the time to install, and it must keep them."""
    variables = {name: value for name, value in os.environ.items() if name not in INHERITED}
    return variables | {"PIP_COMPILE": "false", "PYTHONDONTWRITEBYTECODE": ""}


class Environment:
    """It starts with pip and these requirements, which uv installs in seconds."""

    def __init__(self, folder, uv, requirements):
        self.folder = folder
        python = folder / "bin/python"
        own = {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}", "JUPYTER_PREFER_ENV_PATH": "1"}
        self.variables = plain_variables() | own
        self.run(sys.executable, "-m", "venv", "--without-pip", folder)
        self.run(uv, "pip", "install", "--quiet", "--python", python, "pip", *requirements)

    def run(self, *command, folder=None):
        options = {"cwd": folder or self.folder.parent, "env": self.variables, "capture_output": True, "text": True}
        done = subprocess.run(command, **options)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        return done.stdout

    def versions(self):
        listed = json.loads(self.run("python", "-m", "pip", "list", "--format=json"))
        return {package["name"].lower().replace("_", "-"): package["version"] for package in listed}

    def execute(self, path):
        """Run the notebook with its assertions, and return it. It may neither warn nor open an explorer on an error."""
        self.run("jupyter", "execute", "--inplace", path)
        notebook = nbformat.read(path, as_version=4)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        faults = [output.text for output in outputs if output.get("name") == "stderr"]
        faults += [output.data["text/plain"] for output in outputs if 'role="alert"' in str(output.get("data"))]
        assert not faults, faults
        return notebook

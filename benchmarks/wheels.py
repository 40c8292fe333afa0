"""Check with `pip download` that every required package has a wheel on every platform.

It checks the versions in constraints.txt, needs the network, and downloads a few gigabytes.
"""

import subprocess
import sys
import tempfile
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PROJECT = Path(__file__).parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
_SYSTEMS = {"linux": "Linux", "darwin": "Darwin", "win32": "Windows"}
# pip does not work out older manylinux tags from a newer one.
_GLIBCS = ("manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29)))
PLATFORMS = {
    ("linux", "x86_64"): [f"{glibc}_x86_64" for glibc in _GLIBCS],
    ("linux", "aarch64"): [f"{glibc}_aarch64" for glibc in _GLIBCS],
    ("darwin", "x86_64"): ["macosx_15_0_x86_64"],
    ("darwin", "arm64"): ["macosx_15_0_arm64"],
    ("win32", "AMD64"): ["win_amd64"],
}


def required(environment):
    """pip would judge markers by this machine, so the dependencies are followed here."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    waiting, found = list(project["dependencies"]), set()
    while waiting:
        requirement = Requirement(waiting.pop())
        name = canonicalize_name(requirement.name)
        if name not in found and (
            not requirement.marker or requirement.marker.evaluate(environment)
        ):
            found.add(name)
            if (installed := _installed(name)) is not None:
                waiting += installed.requires or []
    return found


def _installed(name):
    return next(iter(metadata.distributions(name=name)), None)


def _runs_anywhere(name):
    installed = _installed(name)
    # ecCodes has a wheel of its own for Windows.
    return name != "eccodes" and installed and "-none-any" in installed.read_text("WHEEL")


def main():
    lines = (PROJECT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for (system, machine), tags in PLATFORMS.items():
            for python in PYTHONS:
                environment = {
                    "sys_platform": system,
                    "platform_system": _SYSTEMS[system],
                    "os_name": "nt" if system == "win32" else "posix",
                    "platform_machine": machine,
                    "python_version": python,
                    "python_full_version": f"{python}.0",
                }
                names = sorted(name for name in required(environment) if not _runs_anywhere(name))
                command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
                command += ["--only-binary=:all:", f"--python-version={python}", f"--dest={folder}"]
                command += [f"--platform={tag}" for tag in tags]
                command += [f"{name}=={pins[name]}" for name in names]
                done = subprocess.run(command, capture_output=True, text=True)
                failures += bool(done.returncode)
                verdict = done.stderr.splitlines()[-1] if done.returncode else "all have wheels"
                print(f"{system} {machine} {python}: {len(names)} compiled, {verdict}", flush=True)
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()

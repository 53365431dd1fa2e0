"""Builds wheels, each with the deli binary in pure Go for one platform.

As a script: wheels.py FOLDER [SYSTEM/PROCESSOR ...], with this machine's by
default. It is also the back end that pip calls.
"""

import base64
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().with_name("tensordeli")
ROOT = PACKAGE.parents[1]

# A static binary runs beside any C library. Go itself needs macOS 12.
PLATFORMS = {
    "linux/amd64": "manylinux2014_x86_64.manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
}

METADATA = """\
Metadata-Version: 2.1
Name: tensordeli
Version: {version}
Summary: Recover a tensor of low CP rank from few of its entries
Requires-Python: >=3.10
Requires-Dist: numpy>=1.24
Description-Content-Type: text/markdown

{manual}"""


class UnsupportedOperation(Exception):
    """The exception by which a back end declines a hook."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the source is the whole repository; see make dist")


def build_wheel(
    wheel_directory: str,
    config_settings: object = None,
    metadata_directory: object = None,
) -> str:
    return write_wheel(Path(wheel_directory), host()).name


def go(*words: str, **environment: str) -> str:
    command = [os.environ.get("GO", "go"), *words]
    try:
        return subprocess.check_output(
            command, cwd=ROOT, env=os.environ | environment, text=True
        )
    except FileNotFoundError:
        sys.exit("Building tensordeli needs Go on the PATH. Install that, or a wheel.")


def host() -> str:
    return "/".join(go("env", "GOHOSTOS", "GOHOSTARCH").split())


def binary(target: str) -> bytes:
    system, processor = target.split("/")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "deli")
        words = ["-trimpath", "-ldflags=-s -w", "-o", str(path), "./cmd/deli"]
        go("build", *words, CGO_ENABLED="0", GOOS=system, GOARCH=processor)
        return path.read_bytes()


def write_wheel(folder: Path, target: str) -> Path:
    platform = PLATFORMS.get(target)
    if platform is None:
        if target != host():
            sys.exit(f"There is no wheel for {target}; choose among {list(PLATFORMS)}.")
        platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
    sources = [*sorted(PACKAGE.glob("*.py")), PACKAGE / "py.typed"]
    files = {f"tensordeli/{path.name}": path.read_bytes() for path in sources}
    version = re.findall(
        r'__version__ = "(.*)"', files["tensordeli/__init__.py"].decode()
    )[0]
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    program = "tensordeli/bin/deli" + (".exe" if target.startswith("windows") else "")
    info = f"tensordeli-{version}.dist-info"
    tags = "".join(f"Tag: py3-none-{tag}\n" for tag in platform.split("."))
    files |= {
        program: binary(target),
        f"{info}/METADATA": METADATA.format(version=version, manual=manual).encode(),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nGenerator: tensordeli\nRoot-Is-Purelib: false\n{tags}".encode(),
        f"{info}/entry_points.txt": b"[console_scripts]\ndeli = tensordeli.__main__:main\n",
    }
    record = "".join(
        f"{name},sha256={digest(content)},{len(content)}\n"
        for name, content in files.items()
    )
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"tensordeli-{version}-py3-none-{platform}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)  # with a fixed date, so that a build repeats
            member.external_attr = (0o100755 if name == program else 0o100644) << 16
            wheel.writestr(member, content, zipfile.ZIP_DEFLATED)
    return path


def digest(content: bytes) -> str:
    return (
        base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    )


if __name__ == "__main__":
    targets = list(PLATFORMS) if sys.argv[2:] == ["all"] else sys.argv[2:]
    for each in targets or [host()]:
        print(write_wheel(Path(sys.argv[1]), each))

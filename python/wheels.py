"""Builds wheels, each with the deli binary in pure Go for one platform.

As a script: wheels.py FOLDER [SYSTEM/PROCESSOR ...], with this machine's by
default. It is also the back end that pip and build call.
"""

import base64
import hashlib
import io
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

PACKAGE = Path(__file__).resolve().with_name("tensordeli")
# The Go module is around the package in a clone, and beside it in a source distribution.
MODULE = "module"
ROOT = (
    PACKAGE.with_name(MODULE)
    if PACKAGE.with_name(MODULE).is_dir()
    else PACKAGE.parents[1]
)
MANUAL = "docs/python.md"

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


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    own = [*sources(), Path(__file__).resolve(), PACKAGE.with_name("pyproject.toml")]
    files = {p.relative_to(PACKAGE.parent).as_posix(): p.read_bytes() for p in own}
    for path in [ROOT / "go.mod", ROOT / "go.sum", ROOT / MANUAL, *go_sources()]:
        files[f"{MODULE}/{path.relative_to(ROOT).as_posix()}"] = path.read_bytes()
    files["PKG-INFO"] = metadata()
    name = f"tensordeli-{version()}"
    Path(sdist_directory).mkdir(parents=True, exist_ok=True)
    with tarfile.open(Path(sdist_directory, f"{name}.tar.gz"), "w:gz") as archive:
        for inside, content in files.items():
            member = tarfile.TarInfo(f"{name}/{inside}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return f"{name}.tar.gz"


def build_wheel(
    wheel_directory: str,
    config_settings: object = None,
    metadata_directory: object = None,
) -> str:
    return write_wheel(Path(wheel_directory), host(), contents(host())).name


def build_editable(
    wheel_directory: str,
    config_settings: object = None,
    metadata_directory: object = None,
) -> str:
    """Builds the binary into the package's own folder, to which the wheel then points."""
    path = PACKAGE.parent / program(host())
    path.parent.mkdir(exist_ok=True)
    build(host(), path)
    pointer = {"tensordeli.pth": os.fsencode(PACKAGE.parent) + b"\n"}
    return write_wheel(Path(wheel_directory), host(), pointer).name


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


def go_for(target: str, *words: str) -> str:
    system, processor = target.split("/")
    return go(*words, "./cmd/deli", CGO_ENABLED="0", GOOS=system, GOARCH=processor)


def build(target: str, path: Path) -> None:
    go_for(target, "build", "-trimpath", "-ldflags=-s -w", "-o", str(path))


def go_sources() -> list[Path]:
    """Returns the module's files that the binary is made of, on any platform."""
    kinds = ["GoFiles", "IgnoredGoFiles", "SFiles", "HFiles", "EmbedFiles"]
    each = "".join("{{range .%s}}{{$.Dir}}/{{.}}\n{{end}}" % kind for kind in kinds)  # noqa: UP031 (braces)
    form = "{{if and .Module .Module.Main}}" + each + "{{end}}"
    listed = "".join(
        go_for(target, "list", "-deps", "-f", form) for target in PLATFORMS
    )
    paths = {Path(line).resolve() for line in listed.splitlines() if line}
    return sorted(path for path in paths if not path.name.endswith("_test.go"))


def sources() -> list[Path]:
    return [*sorted(PACKAGE.glob("*.py")), PACKAGE / "py.typed"]


def version() -> str:
    text = (PACKAGE / "__init__.py").read_text(encoding="utf-8")
    return str(re.findall(r'__version__ = "(.*)"', text)[0])


def metadata() -> bytes:
    manual = (ROOT / MANUAL).read_text(encoding="utf-8")
    return METADATA.format(version=version(), manual=manual).encode()


def program(target: str) -> str:
    return "tensordeli/bin/deli" + (".exe" if target.startswith("windows") else "")


def contents(target: str) -> dict[str, bytes]:
    """Returns the package's files, with the binary."""
    files = {f"tensordeli/{path.name}": path.read_bytes() for path in sources()}
    with tempfile.TemporaryDirectory() as folder:
        build(target, Path(folder, "deli"))
        return files | {program(target): Path(folder, "deli").read_bytes()}


def write_wheel(folder: Path, target: str, files: dict[str, bytes]) -> Path:
    platform = PLATFORMS.get(target) or re.sub(r"[-.]", "_", sysconfig.get_platform())
    info = f"tensordeli-{version()}.dist-info"
    tags = "".join(f"Tag: py3-none-{tag}\n" for tag in platform.split("."))
    files = files | {
        f"{info}/METADATA": metadata(),
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nGenerator: tensordeli\nRoot-Is-Purelib: false\n{tags}".encode(),
        f"{info}/entry_points.txt": b"[console_scripts]\ndeli = tensordeli.__main__:main\n",
    }
    record = "".join(
        f"{name},sha256={digest(content)},{len(content)}\n"
        for name, content in files.items()
    )
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"tensordeli-{version()}-py3-none-{platform}.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in files.items():
            member = zipfile.ZipInfo(name)  # with a fixed date, so that a build repeats
            member.external_attr = (
                0o100755 if name == program(target) else 0o100644
            ) << 16
            wheel.writestr(member, content, zipfile.ZIP_DEFLATED)
    return path


def digest(content: bytes) -> str:
    return (
        base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
    )


if __name__ == "__main__":
    targets = list(PLATFORMS) if sys.argv[2:] == ["all"] else sys.argv[2:]
    for each in targets or [host()]:
        if each not in PLATFORMS and each != host():
            sys.exit(f"There is no wheel for {each}; choose among {list(PLATFORMS)}.")
        print(write_wheel(Path(sys.argv[1]), each, contents(each)))

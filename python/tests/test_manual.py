import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_the_python_of_a_page_runs_as_one_script(page, pd, xr, monkeypatch):
    text = (ROOT / page).read_text(encoding="utf-8")
    script = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", text))
    if not script:
        pytest.skip(f"{page} has no Python")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "python"))
    subprocess.run([sys.executable, "-c", script], check=True)

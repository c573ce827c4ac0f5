"""The README's example prints what it says that it does."""

import re
from pathlib import Path


def test_the_output_is_the_real_one(capsys):
    text = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    pattern = r"```python\n(.*?)```\n\n```text\n(.*?)```"
    [(code, output)] = re.findall(pattern, text, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out == output

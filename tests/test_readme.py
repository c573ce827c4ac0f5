"""The README's examples print what it says that they do."""

import re
from pathlib import Path


def test_the_output_is_the_real_one(capsys):
    text = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", text, re.DOTALL)
    assert len(examples) == 2
    names = {}
    for code, output in examples:
        exec(code, names)
        assert capsys.readouterr().out == output

"""Write measured tables for the manual to include."""

from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "doc" / "measured"


def quoted(cell):
    return '"' + str(cell).replace('"', '""') + '"'


def table(rows, title="", header_rows=1):
    """Format rows of cells as a reST table."""
    lines = [f".. csv-table:: {title}".rstrip(), f"   :header-rows: {header_rows}", ""]
    lines += ["   " + ",".join(quoted(cell) for cell in row) for row in rows]
    return "\n".join(lines)


def write(name, command, *parts):
    """Write the parts to one file of the manual, and show them."""
    text = "\n\n".join([f".. Written by `{command}`; do not edit.", *parts]) + "\n"
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.rst").write_text(text, encoding="utf-8")
    print(text, flush=True)

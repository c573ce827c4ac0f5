"""Sphinx settings. The site builds without a network, so it has no outside links."""

import sys
import tempfile
from pathlib import Path

import skfanova

sys.path.insert(0, str(Path(__file__).parent))

project = "skfanova"
author = "the skfanova developers"
copyright = f"2026, {author}"
release = skfanova.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "measured", "_templates"]
templates_path = ["_templates"]
autodoc_typehints = "none"
numpydoc_show_class_members = False

plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False
_scratch = tempfile.TemporaryDirectory()  # the tutorial writes files
plot_working_directory = _scratch.name

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "reset_modules": ("matplotlib", "strict.fail_on_warnings"),
    "reset_modules_order": "both",
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = "skfanova"
html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": [], "contributing": []}

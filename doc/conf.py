"""Build the manual offline: python -m sphinx -W -b html doc doc/_build."""

import sys
from pathlib import Path

import mne_emgcoh

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

from gallery_setup import fill_cache

project = "mne-emgcoh"
author = "The mne-emgcoh developers"
copyright = author
version = release = mne_emgcoh.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "command_options",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]

autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False
toc_object_entries = False

html_theme = "pydata_sphinx_theme"
html_title = f"{project} {release}"
html_static_path = ["_static"]
html_css_files = ["style.css"]
html_show_sourcelink = html_copy_source = False
html_sidebars = {"index": []}
html_theme_options = {
    "collapse_navigation": True,
    "navigation_depth": 2,
}

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    # A tutorial that does not match is shown, but not run.
    "filename_pattern": "." if fill_cache() else r"(?<!_real_recording)\.py$",
    "within_subsection_order": "FileNameSortKey",
    "reset_modules": ("matplotlib", "gallery_setup.set_style"),
    "ignore_repr_types": r"matplotlib\.",
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}

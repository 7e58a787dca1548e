"""How Sphinx builds the manual. `make docs` runs it."""

import logging
import shutil
import sys
from pathlib import Path

import qmart

HERE = Path(__file__).parent
ROOT = HERE.parent
SCRATCH = ROOT / "build" / "sphinx"
sys.path.insert(0, str(HERE / "_extensions"))

project = "qmart"
author = "The qmart developers"
release = qmart.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "api",
    "commands",
]
exclude_patterns = ["gallery/*.ipynb"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, so that quoted values can be copied

default_role = "literal"  # the api extension links those that are names
autodoc_typehints = "none"  # most are private aliases, or Any until validated
autodoc_member_order = "bysource"
napoleon_numpy_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
logging.getLogger("traitlets").setLevel(logging.WARNING)  # the theme's styles turn on every log

# A script runs in its own folder. In this copy it finds examples/ there, as in a clone's root.
shutil.copytree(ROOT / "examples" / "gallery", SCRATCH / "scripts", dirs_exist_ok=True)
shutil.copytree(
    ROOT / "examples",
    SCRATCH / "scripts" / "examples",
    ignore=shutil.ignore_patterns("gallery"),
    dirs_exist_ok=True,
)
sphinx_gallery_conf = {
    "examples_dirs": str(SCRATCH / "scripts"),
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
    "show_signature": False,
    "capture_repr": (),
}

html_theme = "furo"
html_title = f"qmart {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
copybutton_exclude = ".linenos, .gp, .go"

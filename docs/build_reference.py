"""Write docs/reference/ from the docstrings of the public names."""

from pathlib import Path

import pdoc

import osil

# pdoc reads only what a module has loaded, and osil loads each name at its first use.
vars(osil).update({name: getattr(osil, name) for name in osil.__all__})
pdoc.render.configure(docformat="numpy", show_source=False)
pdoc.pdoc("osil", output_directory=Path(__file__).with_name("reference"))

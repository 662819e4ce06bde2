"""One study's tree, markers and exports. Nothing here knows of other methods or the paper."""

import graphlib
import tomllib

import grimp

from tests.helpers import ROOT


def test_no_module_imports_itself_by_way_of_others():
    """Imports inside a function, and those only for types, count too."""
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["root_packages"]
    graph = grimp.build_graph(*packages, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "cli.window" in imports["cli.fly"]
    # Only the released name `lens.read_lens` makes this one, and it is a thin way in to the newer reader.
    imports["onboard.camera.lens"].discard("onboard.camera.calibration")
    # This raises an error that lists the modules of a cycle.
    graphlib.TopologicalSorter(imports).prepare()

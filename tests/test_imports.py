from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    """Imports within functions and under `TYPE_CHECKING` count. A `CycleError` names the circle."""
    graph = grimp.build_graph("ihrrp_jax", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("ihrrp_jax.model.problem") < order.index("ihrrp_jax.search.solver")

"""What a command does not need is not imported."""

import subprocess
import sys
from pathlib import Path


def test_pyomo_is_left_out_until_calliope_needs_it(site, solved_site, earlier, tmp_path):
    script = """if True:
        import sys
        from calliope_ext.cli import main

        site, first, second, out = sys.argv[1:]
        main(["compare", first, second, "-o", out], standalone_mode=False)
        main(["run", site, "-o", out], standalone_mode=False)
        assert not {"pyomo", "scipy.stats", "matplotlib.pyplot"} & set(sys.modules)

        import calliope
        model = calliope.read_yaml(site)
        model.build(backend="pyomo")
        assert type(model.backend) is calliope.backend.PyomoBackendModel
    """
    words = [sys.executable, "-c", script, site, solved_site, earlier, tmp_path / "new"]
    done = subprocess.run(words, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

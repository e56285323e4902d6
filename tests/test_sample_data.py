import subprocess
import sys

import geopandas as gpd
import pandas as pd
from geopandas.testing import assert_geodataframe_equal

from tests.shapes import SAMPLE


def test_sample_data_is_what_its_script_makes(tmp_path):
    subprocess.run([sys.executable, SAMPLE / "make_sample_data.py", tmp_path], check=True)
    made = sorted(path.name for path in tmp_path.glob("*.shp"))
    assert made == sorted(path.name for path in SAMPLE.glob("*.shp"))
    for path in SAMPLE.rglob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.relative_to(SAMPLE)), pd.read_csv(path))
    for name in made:
        assert_geodataframe_equal(gpd.read_file(tmp_path / name), gpd.read_file(SAMPLE / name), check_less_precise=True)

import numpy as np
import pandas as pd

import ntdgeo
from tests.places import SAMPLE
from tests.workflows.test_cluster import cluster, doing_work_on  # noqa: F401


def test_a_cluster_gives_the_results_of_one_machine(cluster):  # noqa: F811
    address, client, _ = cluster
    options = {"boundaries": SAMPLE / "districts.gpkg", "where": "name=South Delta"}
    options |= {"sampling": "SRS,CS", "replicates": 40, "quiet": True}
    local = ntdgeo.microfoci(SAMPLE / "villages.gpkg", **options)
    with doing_work_on(client):
        remote = ntdgeo.microfoci(SAMPLE / "villages.gpkg", scheduler=address, **options)
    pd.testing.assert_frame_equal(remote.protocols, local.protocols)
    maps = (each.rasters["detection_probability"].values for each in (remote, local))
    np.testing.assert_array_equal(*maps)

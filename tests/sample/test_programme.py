import pandas as pd

from ntdgeo.sample.files import write_sample
from tests.places import SAMPLE


def test_the_committed_programme_is_the_generators(tmp_path):
    write_sample(tmp_path)
    for name in ("README.md", "history.csv", "nets.csv", "programme_surveys.csv"):
        assert (tmp_path / name).read_text().splitlines() == (
            (SAMPLE / name).read_text().splitlines()
        )


def test_no_district_went_on_to_a_tas_from_a_failed_site_but_the_one_with_a_missed_village():
    surveys = pd.read_csv(SAMPLE / "programme_surveys.csv")
    is_tas = surveys["survey_type"].str.startswith("TAS")
    share = surveys["positive"] / surveys["examined"]
    stopped_in = surveys["district"].map(surveys[is_tas].groupby("district")["year"].min())
    failed = surveys[~is_tas & (surveys["year"] >= stopped_in) & (share >= 0.01)]
    assert failed[["district", "year"]].to_numpy().tolist() == [["Lower Lake", 2022]]
    assert share[is_tas].max() < 0.01

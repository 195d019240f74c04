"""The words that programmes write in English, French and Portuguese."""

import numpy as np
import pytest

from ntdgeo.io.surveys import kinds

MEANINGS = {
    kinds.decision_in: {
        "failed": "Restart MDA; Continue MDA; Échec; Não aprovado; Nao passou; Não parar; "
        "Pas réussi; Pas d'arrêt du TDM; Unsuccessful; Don't stop MDA; Seuil dépassé; "
        "Ultrapassou o limiar; Relancer le TDM; Continuar TMM; Repeat MDA; Insucesso; "
        "Failed, do not stop",
        "passed": "Stop MDA; Continue Surveillance; Continue post-treatment surveillance; Réussi; "
        "Poursuivre la surveillance post-TDM; Discontinue MDA; Aprovado; PASS",
        "": "Pending; Did not fail; Proceed to TAS",
    },
    kinds.tas_number: {
        1: "TAS1; Repeated TAS1; Stop-MDA TAS; Phase 3 TAS 1; EU 3 TAS1; TAS1 after pre-TAS; TAS I",
        2: "TAS-2; 2nd TAS; EET 2; Transmission assessment survey 2; TAS II",
        0: "TAS; iTAS; School TAS; EU 3 TAS; Enquête d'évaluation de la transmission",
        np.nan: "Pre-TAS; pre re-TAS; Pré-avaliação da transmissão; Site sentinelle avant TAS; "
        "Enquête de pré-évaluation de la transmission; TAS2 follow-up; "
        "Community after failed TAS2; mini-TAS; Tasting",
    },
    kinds.is_daytime: {
        True: "Day; De jour; Morning; 10am; Durante o dia; 10; Matin; Manhã; 14h30; 2 pm",
        False: "Night; Day and night; 22:00-02:00; 10pm-2am; 10-12 pm; 1 am; Midnight; 2020-10-01",
    },
    kinds.microlitres: {20: "20; 20 µl; 0,02 ml; 20uL; 0.02", 1000: "1; 1 mL; 1,000"},
    kinds.phase_in: {
        "before": "Preintervention; pre-MDA; Baseline",
        "after": "Postintervention; Pre-stop MDA; Pré-EET; pre-TAS",
    },
    kinds.is_mapping: {True: "Mapping survey", False: "Mapping (post-MDA); Remapping"},
    kinds.age_range: {(5, 14): "5-14 years; 5 à 14 ans", (0, 15): "<15; Children"},
}


@pytest.mark.parametrize("read", MEANINGS, ids=lambda read: read.__name__)
def test_each_wording_has_its_meaning(read):
    for meaning, wordings in MEANINGS[read].items():
        for words in wordings.split("; "):
            found = read(words)
            np.testing.assert_equal(str(found) if isinstance(found, str) else found, meaning, words)

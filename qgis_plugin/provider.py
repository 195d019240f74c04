"""The Processing provider and its one setting."""

from __future__ import annotations

from collections.abc import Callable

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingProvider

from .algorithm import Algorithm
from .installation import FOLDER_SETTING
from .jobs import JOBS
from .setup_algorithm import SetupAlgorithm


class Provider(QgsProcessingProvider):
    """The ntdgeo group of the Processing toolbox."""

    def __init__(self, offer_setup: Callable[[str], None]) -> None:
        super().__init__()
        self._offer_setup = offer_setup

    def id(self) -> str:
        return "ntdgeo"

    def name(self) -> str:
        return "ntdgeo"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        label = "Folder of ntdgeo's Python environment (found automatically if empty)"
        # QGIS's own check refuses a folder that is read-only. Each job checks what matters.
        setting = Setting(
            self.name(), FOLDER_SETTING, label, "", valuetype=Setting.FOLDER, validator=bool
        )
        ProcessingConfig.addSetting(setting)
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(FOLDER_SETTING)

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(SetupAlgorithm())
        for job in JOBS:
            self.addAlgorithm(Algorithm(job, self._offer_setup))

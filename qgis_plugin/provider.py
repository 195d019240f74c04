"""The plugin, its Processing provider and the provider's one setting."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithm import Algorithm
from .installation import FOLDER_SETTING
from .jobs import JOBS


class Provider(QgsProcessingProvider):
    """The ntdgeo group of the Processing toolbox."""

    def id(self) -> str:
        return "ntdgeo"

    def name(self) -> str:
        return "ntdgeo"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        label = "Folder of ntdgeo's Python environment (found automatically if empty)"
        ProcessingConfig.addSetting(
            Setting(self.name(), FOLDER_SETTING, label, "", valuetype=Setting.FOLDER)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(FOLDER_SETTING)

    def loadAlgorithms(self) -> None:
        for job in JOBS:
            self.addAlgorithm(Algorithm(job))


class Plugin:
    """Registers the provider; Processing supplies the dialogs."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("ntdgeo")
        self._provider = None

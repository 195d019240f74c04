"""Setting up ntdgeo's environment as an algorithm, which gives it a log, progress and Cancel."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

from processing.core.ProcessingConfig import ProcessingConfig
from qgis import core
from qgis.PyQt.QtNetwork import QNetworkProxy

from . import enums
from .carried import carried_wheel
from .environments import Order, SetupError, set_up
from .installation import (
    FOLDER_SETTING,
    SETUP_TITLE,
    chosen_folder,
    current_environment,
    usual_home,
)
from .main_thread import on_main_thread
from .parameters import file_parameter, wrapped
from .processes import CancelledError

PYTHON, WHEELS, FOLDER, ENVIRONMENT = "PYTHON", "WHEELS", "FOLDER", "ENVIRONMENT"
_LABELS = {
    PYTHON: "The Python to build on (if not set: the best that is found)",
    WHEELS: "A folder of wheels, in place of the network",
    FOLDER: "The folder to install in (if not set: the last, or .ntdgeo-qgis in your home folder)",
}
_HELP = (
    "Press Run. This installs the ntdgeo that came with the plugin in a Python environment of its "
    "own. Nothing is installed into QGIS.\n\n"
    "It downloads about 270 MB of libraries, and needs about 1 GB of disk and some minutes. It "
    "uses the proxy that is set in QGIS.\n\n"
    "Run it again after you update the plugin. If it fails or you cancel, any earlier "
    "environment stays as it was."
)


class SetupAlgorithm(core.QgsProcessingAlgorithm):
    """`ntdgeo:setup`."""

    def createInstance(self) -> SetupAlgorithm:
        return SetupAlgorithm()

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return SETUP_TITLE

    def shortHelpString(self) -> str:
        return _HELP

    def initAlgorithm(self, configuration: Any = None) -> None:
        for name, label in _LABELS.items():
            parameter = file_parameter(name, wrapped(label), optional=True)
            if name != PYTHON:
                parameter.setBehavior(enums.FOLDER)
            parameter.setFlags(parameter.flags() | enums.ADVANCED)
            self.addParameter(parameter)
        self.addOutput(core.QgsProcessingOutputFolder(ENVIRONMENT, "Environment"))

    def processAlgorithm(
        self,
        values: dict[str, Any],
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> dict[str, str]:
        wheel = carried_wheel()
        if wheel is None:
            raise core.QgsProcessingException(
                "This copy of the plugin carries no ntdgeo. Install the zip from build_zip.py."
            )
        texts = {name: self.parameterAsFile(values, name, context) for name in _LABELS}
        given = {name: Path(text).expanduser().absolute() for name, text in texts.items() if text}
        chosen = chosen_folder(ProcessingConfig.getSetting(FOLDER_SETTING))
        last_home = chosen if chosen and current_environment(chosen) else usual_home()
        home = given.get(FOLDER, last_home)
        proxy = on_main_thread(_proxy_variables)
        try:
            made = set_up(Order(wheel, home, given.get(PYTHON), given.get(WHEELS), proxy), feedback)
        except CancelledError:
            feedback.pushInfo("Cancelled. Nothing was changed.")
            return {}
        except SetupError as error:
            raise core.QgsProcessingException(f"{error}\nNothing was changed.") from None
        if home != (chosen or usual_home()):
            on_main_thread(lambda: ProcessingConfig.setSettingValue(FOLDER_SETTING, str(home)))
            feedback.pushInfo(f"The plugin's setting now names {home}.")
        feedback.pushInfo("ntdgeo is ready. Its tools are in the Processing Toolbox.")
        return {ENVIRONMENT: str(made)}


def _proxy_variables() -> dict[str, str]:
    """QGIS's proxy, for pip. It finds the system's by itself."""
    proxy = core.QgsNetworkAccessManager.instance().fallbackProxy()
    kinds = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)
    if proxy.type() not in kinds or not proxy.hostName():
        return {}
    login = f"{quote(proxy.user(), '')}:{quote(proxy.password(), '')}@" if proxy.user() else ""
    address = f"http://{login}{proxy.hostName()}:{proxy.port()}"
    names = ("HTTP_PROXY", "HTTPS_PROXY") if os.name == "nt" else ("http_proxy", "https_proxy")
    return dict.fromkeys(names, address)

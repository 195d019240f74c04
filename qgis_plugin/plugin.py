"""What the plugin adds to QGIS's window: its provider, and the buttons that set ntdgeo up."""

from __future__ import annotations

from typing import Any

import processing
from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QAction, QPushButton

from .installation import SETUP_TITLE
from .provider import Provider

_MENU = "ntdgeo"


class Plugin:
    """Processing supplies the dialogs. `iface` is None where QGIS has no window."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._action: QAction | None = None
        self._offer: Any = None
        self._dialog: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider(self._offer_setup)
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._action = QAction(f"{SETUP_TITLE}…", self._iface.mainWindow())
        self._action.triggered.connect(lambda: self._open_setup())
        self._iface.addPluginToMenu(_MENU, self._action)

    def unload(self) -> None:
        self._withdraw_offer()
        if self._action is not None:
            self._iface.removePluginMenu(_MENU, self._action)
            self._action.deleteLater()
        QgsApplication.processingRegistry().removeProvider("ntdgeo")
        self._provider = self._action = None

    def _open_setup(self) -> None:
        self._withdraw_offer()
        if self._dialog is None or sip.isdeleted(self._dialog):
            self._dialog = processing.createAlgorithmDialog("ntdgeo:setup")
        self._dialog.show()
        self._dialog.raise_()

    def _offer_setup(self, why: str) -> None:
        if self._action is None:
            return
        self._withdraw_offer()
        bar = self._iface.messageBar()
        self._offer = bar.createMessage("ntdgeo", why)
        button = QPushButton(self._action.text(), self._offer)
        button.clicked.connect(self._action.trigger)
        self._offer.layout().addWidget(button)
        bar.pushWidget(self._offer, duration=0)

    def _withdraw_offer(self) -> None:
        if self._offer is not None and not sip.isdeleted(self._offer):
            self._iface.messageBar().popWidget(self._offer)
        self._offer = None

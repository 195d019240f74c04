"""A run's layers in the project: adding them, and letting go of their files for the next run."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from .layer_files import file_of
from .main_thread import on_main_thread


def load_definition(definition: Path, project: core.QgsProject) -> str:
    """Put a run's styled groups at the top of the layer tree. Returns any failure's cause."""
    root = project.layerTreeRoot()
    holder = root.insertGroup(0, "")
    is_loaded, message = core.QgsLayerDefinition.loadLayerDefinition(
        str(definition), project, holder
    )
    root.insertChildNodes(0, [child.clone() for child in holder.children()])
    root.removeChildNode(holder)
    return "" if is_loaded else str(message)


def written_files(targets: list[Path]) -> dict[Path, tuple[int, int]]:
    """What earlier runs wrote in these folders, or as these files, with stamps to tell them by."""
    files = [target for target in targets if target.is_file()]
    for target in targets:
        try:
            names = json.loads((target / "run.json").read_bytes())["files"]
            files += [target / name for name in ("run.json", *names)]
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files if file.is_file()}


@dataclass(frozen=True)
class _Closed:
    """A layer that keeps its place in the project, and what opens it again."""

    id: str
    file: Path
    source: str
    crs: core.QgsCoordinateReferenceSystem
    style: core.QgsMapLayerStyle


@contextmanager
def files_let_go(
    targets: list[Path], project: core.QgsProject, feedback: core.QgsProcessingFeedback
) -> Iterator[None]:
    """Close the layers in what is to be replaced, since Windows replaces no open file.

    Those whose files are then replaced are removed: their legends are the earlier run's, and
    would mislabel the new values. The rest are opened again.
    """
    targets = [target for target in targets if written_files([target])]
    closed = on_main_thread(lambda: _close(targets, project)) if targets else []
    before = {target: written_files([target]) for target in targets}
    try:
        yield
    finally:
        replaced = {
            file for target, old in before.items() if written_files([target]) != old for file in old
        }
        if closed:
            on_main_thread(lambda: _open_or_remove(closed, replaced, project))
        if count := sum(each.file in replaced for each in closed):
            feedback.pushInfo(f"Layers of the earlier run taken out of the project: {count}.")


def _close(targets: list[Path], project: core.QgsProject) -> list[_Closed]:
    inside = [
        (layer, file)
        for layer in project.mapLayers().values()
        if (file := file_of(layer)) and {file, *file.parents} & set(targets)
    ]
    edited = [layer for layer, _ in inside if layer.isEditable()]
    if unsaved := [layer.name() for layer in edited if layer.isModified()]:
        raise core.QgsProcessingException(
            f"There are unsaved edits in the output that would be replaced: {', '.join(unsaved)}. "
            "To keep them, export the layer to another folder, or choose another output. "
            "Otherwise cancel the edits, and run again."
        )
    for layer in edited:
        layer.rollBack()  # only leaves the editing mode
    closed = []
    for layer, file in inside:
        style = core.QgsMapLayerStyle()
        style.readFromLayer(layer)
        closed.append(_Closed(layer.id(), file, layer.source(), layer.crs(), style))
        _set_source(layer, f"(being replaced) {file}")
    # QGIS puts off closing the connections through which it read features.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return closed


def _open_or_remove(closed: list[_Closed], replaced: set[Path], project: core.QgsProject) -> None:
    for each in closed:
        layer = project.mapLayer(each.id)
        if layer is None:
            continue
        if each.file in replaced:
            _remove(layer, project)
        else:
            _set_source(layer, each.source)
            layer.setCrs(each.crs)
            each.style.writeToLayer(layer)
            layer.triggerRepaint()


def _set_source(layer: core.QgsMapLayer, source: str) -> None:
    options = core.QgsDataProvider.ProviderOptions()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)


def _remove(layer: core.QgsMapLayer, project: core.QgsProject) -> None:
    """With the groups that it leaves empty."""
    node = project.layerTreeRoot().findLayer(layer.id())
    while node is not None and _is_only_child(node):
        node = node.parent()
    layer_id = layer.id()
    if node is not None:
        node.parent().removeChildNode(node)
    project.removeMapLayer(layer_id)


def _is_only_child(node: core.QgsLayerTreeNode) -> bool:
    return node.parent().parent() is not None and len(node.parent().children()) == 1

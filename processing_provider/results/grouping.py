"""Each run's layers form one group at the top of the project. A later run to the same file replaces that group."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsLayerTree, QgsRasterLayer
from qgis.PyQt import sip

from ...almm_plugin.common.translation import tr
from ..input_layers import file_of
from .styling import blend_layer, class_layers, is_blend, is_class_layer

_OURS = "almm/ours"  # the property of the groups and the layers' nodes that are placed here; projects keep it


@dataclass
class RunLayers:
    title: str
    order: Sequence[str]  # of the outputs; the first that has a layer is the main one
    with_class_layers: bool
    is_image: bool = False  # its one layer is a new image, which takes the title and needs no group
    is_wanted: bool = False  # whether the user asked for any result to be loaded
    layers: dict[str, str] = field(default_factory=dict)  # the id of each output's layer, as they arrive
    awaited: int = 0  # layers that are still to arrive

    def arrange(self, project: Any) -> None:
        """On the main thread, once all layers have arrived."""
        if sip.isdeleted(project):
            return
        root = project.layerTreeRoot()
        layers = [project.mapLayer(self.layers[name]) for name in self.order if name in self.layers]
        layers = [layer for layer in layers if layer is not None]
        if not layers:
            return
        if self.is_image:
            if self.is_wanted:
                layers[0].setName(self.title)
                _move(layers[0], root, 0, root).setItemVisibilityChecked(True)
            return
        mains = [layers[0], *_blends_of(layers[0], project)] if self.order[0] in self.layers else []
        earlier = next((group for layer in mains if (group := _group_of(layer, root)) is not None), None)
        if self.is_wanted or earlier is not None:
            self._regroup(layers, earlier, project)
        else:
            _remove_class_layers(layers[0], project)

    def _regroup(self, layers: Sequence[Any], earlier: Any, project: Any) -> None:
        """A run that was not asked to load anything leaves the `earlier` group where it is, ticked or not."""
        root = project.layerTreeRoot()
        parent = root if self.is_wanted else earlier.parent()
        group = _marked(parent.insertGroup(0 if self.is_wanted else parent.children().index(earlier), ""))
        _remove_class_layers(layers[0], project)
        shown = _blend_of(layers[0], project)
        for layer in [*filter(None, [shown]), *layers]:
            _move(layer, group, -1, root)
        if shown is not None and self.with_class_layers:
            _add_class_layers(shown, layers[0], group, project)
        group.setItemVisibilityChecked(self.is_wanted or earlier.itemVisibilityChecked())
        if earlier is not None:
            _dissolve(earlier, project)
        taken = {other.name() for other in root.findGroups()}
        names = itertools.chain([self.title], (f"{self.title} ({number})" for number in itertools.count(2)))
        group.setName(next(name for name in names if name not in taken))
        _show_first(group)


def subject_of_layer(layer: Any, project: Any) -> str:
    """Its name or, for one of a run's results, which are all called alike, that of the run."""
    group = None if project is None else _group_of(layer, project.layerTreeRoot())
    if group is not None and group.parent().customProperty(_OURS):  # it is one of the layers per class
        group = group.parent()
    return (layer if group is None else group).name()


def _marked(node: Any) -> Any:
    node.setCustomProperty(_OURS, "yes")
    return node


def _group_of(layer: Any, root: Any) -> Any:
    """The group of the run that `layer` belongs to, if it is still in one."""
    node = root.findLayer(layer.id())
    is_ours = node is not None and node.customProperty(_OURS) and node.parent().customProperty(_OURS)
    return node.parent() if is_ours else None


def _move(layer: Any, group: Any, index: int, root: Any) -> Any:
    """The new node comes first: QGIS removes a layer from the project when its last node goes."""
    old = root.findLayer(layer.id())
    node = _marked(group.insertLayer(index, layer))
    if old is not None:
        old.parent().removeChildNode(old)
    return node


def _blends_of(fractions: Any, project: Any) -> list[Any]:
    path = file_of(fractions)
    return [layer for layer in project.mapLayers().values() if is_blend(layer, path)]


def _blend_of(fractions: Any, project: Any) -> Any:
    """From the project, or else new. None for a layer that has no blend."""
    layer = next(iter(_blends_of(fractions, project)), None) or blend_layer(fractions)
    if layer is not None:
        project.addMapLayer(layer, False)
    return layer


def _add_class_layers(blend: Any, fractions: Any, group: Any, project: Any) -> None:
    if layers := class_layers(blend, fractions):
        each = _marked(group.insertGroup(1, tr("Each class")))
        for layer in layers:
            project.addMapLayer(layer, False)
            _marked(each.addLayer(layer)).setExpanded(False)
        each.setIsMutuallyExclusive(True, 0)


def _remove_class_layers(fractions: Any, project: Any) -> None:
    """Wherever they are by now: the file may have other classes than it had."""
    root = project.layerTreeRoot()
    for layer in list(project.mapLayers().values()):
        if is_class_layer(layer) and file_of(layer) == file_of(fractions):
            node = root.findLayer(layer.id())
            parent = root if node is None else node.parent()
            project.removeMapLayer(layer.id())
            if parent.parent() is not None and not parent.children():
                parent.parent().removeChildNode(parent)


def _dissolve(group: Any, project: Any) -> None:
    """What is left of an earlier run goes. What the user has put into its group takes the group's place."""
    for child in [child for child in group.children() if child.customProperty(_OURS) and QgsLayerTree.isGroup(child)]:
        _dissolve(child, project)
    parent, stale = group.parent(), [child.layerId() for child in group.children() if child.customProperty(_OURS)]
    spared = [child.clone() for child in group.children() if not child.customProperty(_OURS)]
    parent.insertChildNodes(parent.children().index(group), spared)
    parent.removeChildNode(group)
    project.removeMapLayers(stale)


def _show_first(group: Any) -> None:
    """Rasters would cover each other, so they are ticked one at a time."""
    nodes = group.children()
    is_raster = [QgsLayerTree.isGroup(node) or isinstance(node.layer(), QgsRasterLayer) for node in nodes]
    is_ticked = group.itemVisibilityChecked()
    for index, node in enumerate(nodes):
        node.setItemVisibilityChecked(not index or not is_raster[index])
        _expand(node, not index)
    _expand(group, True)
    if len(nodes) > 1 and all(is_raster):
        group.setIsMutuallyExclusive(True, 0)
        group.willAddChildren.connect(_make_room)
    group.setItemVisibilityChecked(is_ticked)


def _make_room(group: Any, *_: int) -> None:
    """QGIS puts a new layer beside the selected one, and would untick it in a group that shows one at a time."""
    group.setIsMutuallyExclusive(False)


def _expand(node: Any, is_expanded: bool) -> None:
    node.setExpanded(not is_expanded)  # the panel follows only a change
    node.setExpanded(is_expanded)

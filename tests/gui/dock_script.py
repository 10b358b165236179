"""Runs inside the QGIS desktop: the steps of `test_dock.py`. Each builds on those before it."""

import csv
import os
import shutil
import sys
import threading

sys.path.insert(0, os.environ["ALMM_DESKTOP_HELPERS"])

import desktop_user as user
import qgis.utils
from desktop_user import FOLDER, answering, canvas, click, click_map, dock, iface, press, select, settle, typed
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QTextCharFormat, QTextCursor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QLineEdit, QMessageBox

project, WORK = QgsProject.instance(), FOLDER / "work"
STEPS = []
step = STEPS.append


def centre(row, column):
    return 380_000 + 30 * (column + 0.5), 5_800_000 - 30 * (row + 0.5)


def stored(path, row, column):
    from osgeo import gdal

    return gdal.Open(str(path)).ReadAsArray(column, row, 1, 1).ravel().tolist()


def band_names(path):
    from osgeo import gdal

    dataset = gdal.Open(str(path))
    return [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)]


def table():
    rows = dock().inspect.table
    items = map(rows.topLevelItem, range(rows.topLevelItemCount()))
    return {item.text(0): (item.text(1), item.text(2)) for item in items}


def curve(plot, label):
    return [y for one in plot.curves if one.label == label for run in one.line for _, y in run]


def assert_table_shows(path, row, column):
    expected = {name: f"{100 * value:.1f} %" for name, value in zip(band_names(path), stored(path, row, column))}
    assert {name: texts[0] for name, texts in table().items()} == expected
    assert curve(dock().inspect.spectra, "Fit"), dock().inspect.note.text()


def library():
    return dock().library.history.draft.library


def zoom_to(*corners):
    canvas.setExtent(QgsRectangle(*corners))
    QTest.qWait(30)


def answer_with(button):
    return lambda question: click(question.button(button))


@step
def starting_adds_a_button_and_nothing_heavy():
    before = set(sys.modules)
    assert qgis.utils.loadPlugin("almm") and qgis.utils.startPlugin("almm")
    added = set(sys.modules) - before
    assert not [name for name in added if "workflows" in name or name.startswith(("numpy", "osgeo", "numba"))]
    assert dock() is None
    QTest.qWait(100)
    press(user.menu().actions[0])
    assert dock().isVisible() and not dock().preview.isEnabled()


@step
def the_sample_scene_takes_one_click():
    user.choose_in_menu("Try It on a Sample Scene")
    settle()
    result = dock().sources.result
    assert result.layer.crs().authid() == "EPSG:32633"
    assert list(dock().library.history.draft.members) == ["water", "forest", "grass", "soil", "built-up"]
    click_map(505_150, 5_596_760)  # the lake
    assert_table_shows(result.path, *dock().inspect.pixel.place)
    assert next(iter(table())) == "water"


@step
def without_a_result_a_click_shows_the_image():
    iface.newProject()
    settle()
    iface.addRasterLayer(str(WORK / "scene.tif"), "scene")
    settle()
    zoom_to(*centre(31, -1), *centre(-1, 41))
    click_map(*centre(7, 11))
    assert dock().inspect.pixel.place == (7, 11) and not table()
    assert curve(dock().inspect.spectra, "Pixel") == stored(WORK / "scene.tif", 7, 11)
    zoom_to(*centre(60, -30), *centre(-30, 70))
    click_map(*centre(-9, 11))
    assert "outside" in dock().inspect.note.text() and not dock().inspect.spectra.curves


@step
def a_library_opens_with_its_suspects_marked():
    user.show_tab(dock().library)
    with answering(typed(WORK / "scene.tif")):
        press(dock().library.open_file)
    assert "is not a spectral library" in dock().status.text.toPlainText()
    with answering(typed(WORK / "library.csv")):
        press(dock().library.open_file)
    user.choose(dock().library.fields, "cover")
    assert list(dock().library.history.draft.members) == ["soil", "grass", "roof"]
    assert user.row_of("soil").siblingAtColumn(1).data() == "6 spectra, 1 suspect"
    assert "'roof'" in user.row_of("soil", "<b>stray</b>").siblingAtColumn(1).data()
    assert [one.dashed for one in dock().library.plot.curves].count(True) == 1


@step
def edits_can_be_undone():
    tab, first = dock().library, library()
    select("soil", "<b>stray</b>")
    with answering(typed("roof")):
        press(tab.reclassify)
    assert library().classes[-1] == "roof" and not tab.suspects
    select("grass")
    press(tab.rename)
    user.type_over(tab.tree.findChild(QLineEdit), "lawn")
    settle()
    select("lawn")
    with answering(lambda dialog: (dialog.setCurrentColor(QColor("#123456")), dialog.accept())):
        press(tab.recolour)
    select("soil", "soil 0")
    select("soil", "soil 1", key=Qt.KeyboardModifier.ControlModifier)
    press(tab.delete)
    last = library()
    assert {name: len(members) for name, members in tab.history.draft.members.items()} == {
        "soil": 3,
        "lawn": 5,
        "roof": 6,
    }
    assert last.given_colours == {"lawn": "#123456"}
    for action, state in ((tab.undo, first), (tab.redo, last)):
        for _ in range(4):
            press(action)
        assert library() is state


@step
def dragging_excludes_bands():
    user.drag(dock().library.plot, 1480, 1330)
    low, high = map(float, dock().library.excluded.text().removesuffix("nm").split("-"))
    assert abs(low - 1330) < 12 and abs(high - 1480) < 12 and len(dock().library.plot.spans) == 1


@step
def a_clicked_pixel_joins_the_library():
    click_map(*centre(20, 30))
    user.type_over(dock().inspect.classes.lineEdit(), "odd", enter=False)
    click(dock().inspect.add)
    settle()
    assert library().classes[-1] == "odd"
    assert library().groups[0].values[:, -1].tolist() == stored(WORK / "scene.tif", 20, 30)
    assert library().groups[0].values.max() < 1  # the file is in percent
    user.show_tab(dock().library)
    press(dock().library.undo)
    press(dock().library.find_endmembers)
    assert len(dock().library.history.draft.members) > 3
    press(dock().library.undo)


@step
def saving_asks_before_it_replaces_the_source():
    source = WORK / "library.csv"
    before = source.read_bytes()
    project.setDirty(False)
    with answering(answer_with(QMessageBox.StandardButton.No)):
        iface.actionExit().trigger()
    with answering(typed(source), answer_with(QMessageBox.StandardButton.No)):
        press(dock().library.save)
    assert source.read_bytes() == before and dock().library.title.text().startswith("Not saved")
    with answering(typed(WORK / "mine")):
        press(dock().library.save)
    with open(WORK / "mine.csv", newline="") as file:
        assert {(row["class"], row["colour"]) for row in csv.DictReader(file)} == {
            ("soil", ""),
            ("lawn", "#123456"),
            ("roof", ""),
        }
    assert dock().library.title.text() == "mine.csv"


@step
def the_preview_covers_what_the_map_shows():
    counts = []
    for classes in (["soil", "lawn", "roof"], ["soil", "lawn"]):
        zoom_to(*centre(20, 10), *centre(10, 20))
        seen = canvas.extent()
        click(dock().preview)
        assert dock().is_busy
        settle()
        result = dock().sources.result
        assert band_names(result.path) == classes, dock().status.text.toPlainText()
        assert result.layer.extent().contains(seen) and seen.buffered(30.1).contains(result.layer.extent())
        click_map(*centre(15, 14))
        box = result.layer.extent()
        assert_table_shows(
            result.path, 15 - round((5_800_000 - box.yMaximum()) / 30), 14 - round((box.xMinimum() - 380_000) / 30)
        )
        (low, high), runs = dock().library.plot.spans[0], dock().inspect.spectra.curves[-1].line
        assert (runs[0][-1][0] + 15, runs[1][0][0] - 15) == (low, high)  # the bands are 30 nm apart
        counts.append(len([layer for layer in project.mapLayers().values() if layer.source() == result.path]))
        user.show_tab(dock().library)
        select(classes[-1])
        press(dock().library.delete)
    assert counts[1] <= counts[0]
    press(dock().library.undo)
    press(dock().library.undo)


@step
def the_dialog_opens_filled_in():
    click(dock().unmix)
    settle()
    dialog = dock().dialog
    values = dialog.createProcessingParameters()
    assert (values["ENDMEMBERS"], values["EXCLUDE_BANDS"]) == (str(WORK / "mine.csv"), dock().library.excluded.text())
    dialog.setParameters({**values, "OUTPUT": str(WORK / "map.tif"), "OUTPUT_UNCERTAINTY": str(WORK / "errors.tif")})
    click(dialog.runButton())
    user.wait_for(dialog.wasExecuted)
    dialog.close()
    settle()
    assert dock().sources.result.path == str(WORK / "map.tif")
    assert dock().sources.results.count() == 3  # none, this and the preview


@step
def a_result_is_explained_on_a_later_day():
    project.write(str(WORK / "project.qgz"))
    iface.newProject()
    settle()
    moved = shutil.move(str(WORK), str(FOLDER / "moved"))
    for name in ("library.csv", "mine.csv"):
        os.remove(f"{moved}/{name}")
    iface.addProject(f"{moved}/project.qgz")
    settle()
    image_crs, degrees = QgsCoordinateReferenceSystem("EPSG:32633"), QgsCoordinateReferenceSystem("EPSG:4326")
    project.setCrs(degrees)
    to_map = QgsCoordinateTransform(image_crs, degrees, project)
    canvas.setExtent(to_map.transformBoundingBox(QgsRectangle(*centre(30, 0), *centre(0, 40))))
    place = to_map.transform(*centre(23, 5))
    click_map(place.x(), place.y())
    assert_table_shows(f"{moved}/map.tif", 23, 5)
    errors = dict(zip(band_names(f"{moved}/errors.tif"), stored(f"{moved}/errors.tif", 23, 5)))
    assert {name: texts[1] for name, texts in table().items()} == {k: f"± {100 * v:.1f} %" for k, v in errors.items()}
    assert curve(dock().inspect.leftovers, "Variability") and curve(dock().inspect.leftovers, "Residual")
    assert "#123456" in [one.colour for one in dock().inspect.spectra.curves]


@step
def plots_follow_a_dark_theme():
    plot = dock().inspect.spectra
    light = plot.grab().toImage().pixelColor(1, 1).lightness()
    QgsApplication.setUITheme("Night Mapping")
    QTest.qWait(100)
    assert plot.grab().toImage().pixelColor(1, 1).lightness() < 100 < light


@step
def the_manual_has_its_links_and_pictures():
    user.choose_in_menu("Manual")
    manual = next(one for one in iface.mainWindow().findChildren(QDialog) if one.windowTitle() == "ALMM manual")
    text = manual.text
    assert text.find("Installing")
    cursor = text.textCursor()
    cursor.movePosition(QTextCursor.MoveOperation.Left, n=1)
    cursor.movePosition(QTextCursor.MoveOperation.Right, n=3)
    click(text.viewport(), text.cursorRect(cursor).center())
    assert manual.page.name == "install.md"
    click(manual.back)
    assert manual.page.name == "README.md"
    links, anchors, pictures = set(), set(), 0
    for row in range(manual.contents.count()):
        manual.contents.setCurrentRow(row)
        document = text.document()
        blocks = map(document.findBlockByNumber, range(document.blockCount()))
        for style in (QTextCharFormat(run.format) for block in blocks for run in block.textFormats()):
            anchors |= {(manual.page, name) for name in style.anchorNames()}
            if style.isImageFormat():
                pictures += 1
                assert not document.resource(2, QUrl(style.toImageFormat().name())).isNull()
            elif (link := QUrl(style.anchorHref())).isRelative() and not link.isEmpty():
                links.add(((manual.page.parent / (link.path() or manual.page.name)).resolve(), link.fragment()))
    assert pictures > 5 and len(links) > 30
    broken = [(page, name) for page, name in links if not page.exists() or (name and (page, name) not in anchors)]
    assert not broken, broken
    QDesktopServices.openUrl(QUrl("almm-manual:algorithms.md#almmsimulate"))
    assert manual.page.name == "algorithms.md" and text.verticalScrollBar().value() > 0
    manual.close()


@step
def unloading_in_the_middle_of_work_leaves_nothing():
    items, tool = len(canvas.scene().items()), dock().tool
    assert canvas.mapTool() is tool
    click(dock().preview)
    user.show_tab(dock().library)
    dock().library.find_endmembers.trigger()
    assert qgis.utils.unloadPlugin("almm")
    assert canvas.mapTool() is not tool and len(canvas.scene().items()) == items - 3
    assert not [thread for thread in threading.enumerate() if thread.name == "almm-dock"]
    user.wait_for(lambda: not QgsApplication.taskManager().countActiveTasks())
    QTest.qWait(100)
    assert iface.mainWindow().findChild(QDockWidget, "AlmmDock") is None
    assert not [action for action in iface.rasterMenu().actions() if "ALMM" in action.text()]
    assert not [one for one in QApplication.topLevelWidgets() if one.windowTitle() == "ALMM manual"]
    iface.newProject()
    assert qgis.utils.loadPlugin("almm") and qgis.utils.startPlugin("almm")
    user.choose_in_menu("Inspect and Edit Spectra")
    assert dock().isVisible()


user.run(STEPS)

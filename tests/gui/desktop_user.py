"""Runs inside the QGIS desktop, and does there what a user does, with mouse and keyboard events."""

import faulthandler
import json
import os
import sys
import time
import traceback
from contextlib import contextmanager
from pathlib import Path

import qgis.utils
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QLineEdit, QToolButton

FOLDER = Path(os.environ["ALMM_DESKTOP_FOLDER"])
LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
iface = qgis.utils.iface
canvas = iface.mapCanvas()
_uncaught = []


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert not _uncaught, _uncaught[0]
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(10)


def menu():
    return qgis.utils.plugins["almm"].menu


def dock():
    return menu().dock


def settle():
    """One piece of work may start the next, so all must stay quiet for a moment."""
    quiet = 0
    while quiet < 3:
        quiet = 0 if dock().is_busy else quiet + 1
        wait_for(lambda: not dock().is_busy)
        QTest.qWait(10)


def click(widget, place=None, key=NO_KEY):
    assert widget.isVisible() and widget.isEnabled()
    QTest.mouseClick(widget, LEFT, key, place or widget.rect().center())


def press(action):
    """Through its button."""
    buttons = iface.mainWindow().findChildren(QToolButton)
    click(next(button for button in buttons if button.defaultAction() is action and button.isVisible()))
    settle()


def choose_in_menu(text):
    submenu = next(action.menu() for action in iface.rasterMenu().actions() if action.text().startswith("ALMM"))
    submenu.popup(QPoint(300, 100))
    action = next(action for action in submenu.actions() if action.text() == text)
    click(submenu, submenu.actionGeometry(action).center())


def choose(box, text):
    click(box, QPoint(box.width() - 8, box.height() // 2))
    row = box.findText(text, Qt.MatchFlag.MatchContains)
    assert row >= 0, [box.itemText(row) for row in range(box.count())]
    wait_for(box.view().isVisible)

    def is_taken():
        """The list ignores clicks that closely follow its opening."""
        click(box.view().viewport(), QPoint(10, box.view().visualRect(box.model().index(row, 0)).center().y()))
        return not box.view().isVisible()

    wait_for(is_taken, 10)
    assert box.currentIndex() == row
    settle()


def show_tab(tab):
    bar = dock().tabs.tabBar()
    click(bar, bar.tabRect(dock().tabs.indexOf(tab)).center())
    QTest.qWait(30)


def click_map(x, y):
    """In the map's CRS."""
    place = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    click(canvas.viewport(), QPoint(round(place.x()), round(place.y())))
    settle()


def drag(plot, start, end):
    places = [QPoint(round(plot.place_of(x).x()), plot.height() // 2) for x in (start, end)]
    QTest.mousePress(plot, LEFT, NO_KEY, places[0])
    QTest.mouseMove(plot, places[1])
    QTest.mouseRelease(plot, LEFT, NO_KEY, places[1])
    settle()


def type_over(field, text, *, enter=True):
    field.selectAll()
    QTest.keyClicks(field, text)
    if enter:
        QTest.keyClick(field, Qt.Key.Key_Return)


def row_of(*names):
    """The index of a class, or of one of its spectra."""
    tree = dock().library.tree
    model, index = tree.model(), tree.rootIndex()
    for name in names:
        if index.isValid():
            tree.expand(index)
        rows = [model.index(row, 0, index) for row in range(model.rowCount(index))]
        index = next(row for row in rows if row.data() == name)
    return index


def select(*names, key=NO_KEY):
    tree, index = dock().library.tree, row_of(*names)
    tree.scrollTo(index)
    click(tree.viewport(), tree.visualRect(index).center(), key)


@contextmanager
def answering(*answers):
    """Each of `answers` gets one of the modal dialogs that open meanwhile."""
    left, seen, timer = list(answers), [], QTimer()
    deadline = time.monotonic() + 20

    def look():
        dialog = QApplication.activeModalWidget()
        if dialog is not None and time.monotonic() > deadline:
            _uncaught.append(f"{dialog.windowTitle()} stayed open")
            dialog.reject()
        elif dialog is not None and dialog not in seen:
            seen.append(dialog)
            try:
                left.pop(0)(dialog)
            except Exception:
                _uncaught.append(traceback.format_exc())
                dialog.reject()

    timer.timeout.connect(look)
    timer.start(30)
    try:
        yield
    finally:
        timer.stop()
    assert not left, "a question was not asked"


def typed(text):
    """An answer to a dialog that takes a file or a name."""

    def answer(dialog):
        # All at once: with no window manager to give it the focus, a file dialog overwrites what is half typed.
        (dialog.findChild(QLineEdit, "fileNameEdit") or dialog.findChild(QLineEdit)).setText(str(text))
        box = dialog.findChild(QDialogButtonBox)
        click(next(one for one in box.buttons() if box.buttonRole(one) == QDialogButtonBox.ButtonRole.AcceptRole))

    return answer


def run(steps):
    """Notes in `seen.json` how each step failed, or None, and ends QGIS."""

    def main():
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
        sys.excepthook = lambda *error: _uncaught.append("".join(traceback.format_exception(*error)))
        iface.mainWindow().setGeometry(0, 0, 1400, 900)
        seen = {}
        for step in steps:
            faulthandler.dump_traceback_later(150, exit=True, file=sys.__stderr__)  # shows where a step hangs
            try:
                step()
                assert not _uncaught, _uncaught[0]
                seen[step.__name__] = None
            except Exception:
                seen[step.__name__] = traceback.format_exc()
                _uncaught.clear()
            (FOLDER / "seen.json").write_text(json.dumps(seen))
        os._exit(0)

    QTimer.singleShot(0, main)

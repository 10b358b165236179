"""The manual: the Markdown pages that ship with the plugin, drawn by Qt itself."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QSize, Qt, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QImage, QTextCursor, QTextDocument, QTextTable
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QPushButton, QTextBrowser, QVBoxLayout

from ..common.translation import tr
from ..common.version import PLUGIN_FOLDER
from .theme import link_colour

_ROOT = PLUGIN_FOLDER.resolve()
_FRONT, _DOCS = _ROOT / "README.md", _ROOT / "docs"
_WIDEST_PICTURE = 680
_KEEP_SHAPE, _SMOOTH = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
_IMAGE = 2  # QTextDocument.ImageResource, which PyQt6 takes only as a number
_open: list[Manual] = []


def open_manual(page: str = "", parent: Any = None) -> Manual:
    """`page` is a file in docs/, perhaps with a heading, as in `algorithms.md#almmunmix`. Empty is the front page."""
    if not _open:
        _open.append(Manual(parent))
    name, _, heading = page.partition("#")
    manual = _open[0]
    manual.show()
    manual.go_to(_DOCS / name if name else _FRONT, heading)
    manual.raise_()
    manual.activateWindow()
    return manual


def close_manual() -> None:
    while _open:
        manual = _open.pop()
        manual.close()
        manual.deleteLater()


class Manual(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("ALMM manual"))
        self.resize(1020, 720)
        self.page: Path | None = None
        self._visited: list[tuple[Path, int]] = []  # with how far each was scrolled
        self._pages = _pages()
        self.contents, self.text, self.search = QListWidget(), QTextBrowser(), QLineEdit()
        self.back = QPushButton(tr("Back"))
        self.contents.addItems([tr("Overview"), *map(_title, self._pages[1:])])
        self.contents.setFixedWidth(230)
        self.contents.setWordWrap(True)
        self.contents.setSpacing(3)
        self.contents.currentRowChanged.connect(self._choose)
        self.text.setOpenLinks(False)
        self.text.anchorClicked.connect(self.follow)
        self.search.setPlaceholderText(tr("Find on this page"))
        self.search.returnPressed.connect(self._find)
        self.back.setAutoDefault(False)
        self.back.clicked.connect(self._go_back)
        side, layout = QVBoxLayout(), QHBoxLayout(self)
        for widget in (self.back, self.contents, self.search):
            side.addWidget(widget)
        layout.addLayout(side)
        layout.addWidget(self.text, 1)

    def go_to(self, page: Path, heading: str = "") -> None:
        if self.page is not None:
            self._visited.append((self.page, self.text.verticalScrollBar().value()))
        self._show(page.resolve())
        self.text.scrollToAnchor(heading)

    def follow(self, link: QUrl) -> None:
        if not link.isRelative():
            QDesktopServices.openUrl(link)
        elif self.page is not None:
            self.go_to(self.page.parent / link.path() if link.path() else self.page, link.fragment())

    def _choose(self, row: int) -> None:
        if row >= 0 and self._pages[row] != self.page:
            self.go_to(self._pages[row])

    def _go_back(self) -> None:
        page, scrolled = self._visited.pop()
        self._show(page)
        self.text.verticalScrollBar().setValue(scrolled)

    def _find(self) -> None:
        if not self.text.find(self.search.text()):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())

    def _show(self, page: Path) -> None:
        self.page, document = page, QTextDocument(self.text)
        document.setDefaultFont(self.text.font())
        if page in self._pages and page.is_file():
            # Without a paragraph between them, Qt puts the end of a code block into the table that follows.
            document.setMarkdown(page.read_text(encoding="utf-8").replace("```\n\n|", "```\n\n&nbsp;\n\n|"))
            self._dress(document, page.parent)
        elif page == _ROOT / "LICENSE":
            document.setPlainText(page.read_text(encoding="utf-8"))
        else:
            document.setPlainText(tr("The manual has no page {name}. Choose one from the list.", name=page.name))
        document.setDocumentMargin(18)
        self.text.setDocument(document)
        document.documentLayout().documentSize()  # lays it all out, so that any place can be scrolled to
        self.contents.setCurrentRow(self._pages.index(page) if page in self._pages else -1)
        self.back.setEnabled(bool(self._visited))

    def _dress(self, document: QTextDocument, folder: Path) -> None:
        """Qt gives headings no anchors, pictures no limit, and tables no room."""
        for block in _blocks(document):
            cursor, spacing = QTextCursor(block), block.blockFormat()
            if spacing.headingLevel():
                spacing.setTopMargin(18 if block.position() else 0)
                spacing.setBottomMargin(8)
            spacing.setNonBreakableLines(False)
            cursor.setBlockFormat(spacing)
            for run in block.textFormats():
                cursor.setPosition(block.position() + run.start)
                cursor.setPosition(block.position() + run.start + run.length, QTextCursor.MoveMode.KeepAnchor)
                style: Any = run.format
                if style.isImageFormat():
                    style = self._picture(document, style.toImageFormat(), folder)
                elif style.anchorHref():
                    style.setForeground(link_colour(self.text))
                elif spacing.headingLevel() and not run.start:
                    style.setAnchor(True)
                    style.setAnchorNames([re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")])
                else:
                    continue
                cursor.setCharFormat(style)
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                frame = table.format()
                frame.setBorderCollapse(True)
                frame.setBorder(1)
                frame.setRightMargin(8)
                frame.setBorderBrush(QColor("#909090"))
                frame.setCellPadding(5)
                frame.setTopMargin(8)
                frame.setBottomMargin(8)
                table.setFormat(frame)

    def _picture(self, document: QTextDocument, style: Any, folder: Path) -> Any:
        image = QImage(str(folder / style.name()))
        if not image.isNull():
            size = image.size().scaled(QSize(min(image.width(), _WIDEST_PICTURE), image.height()), _KEEP_SHAPE)
            sharp = image.scaled(size * self.devicePixelRatioF(), _KEEP_SHAPE, _SMOOTH)
            document.addResource(_IMAGE, QUrl(style.name()), sharp)
            style.setWidth(size.width())
            style.setHeight(size.height())
        return style


def _pages() -> list[Path]:
    """In the order of the front page's table."""
    front = _FRONT.read_text(encoding="utf-8") if _FRONT.is_file() else ""
    listed = [_DOCS / name for name in re.findall(r"^\| \[.*?\]\(docs/([\w-]+\.md)", front, re.MULTILINE)]
    return [_FRONT, *filter(Path.is_file, dict.fromkeys([*listed, *sorted(_DOCS.glob("*.md"))]))]


def _title(page: Path) -> str:
    heading = re.search(r"^# (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return heading[1] if heading else page.stem


def _blocks(document: QTextDocument) -> Iterator[Any]:
    return map(document.findBlockByNumber, range(document.blockCount()))

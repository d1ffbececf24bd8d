"""Light and dark looks, and icons that follow them."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    window: str
    base: str
    raised: str
    line: str
    text: str
    faint: str
    accent: str
    canvas: tuple[int, int, int]


DARK = Theme(
    "#1e2228", "#15181d", "#2b313a", "#39404b", "#e3e7ed", "#939ca9", "#2f7fd6", (14, 16, 20)
)
LIGHT = Theme(
    "#f1f3f6", "#ffffff", "#e1e5eb", "#c6ccd5", "#1c222b", "#5d6775", "#1f6fc5", (252, 252, 253)
)

_SHEET = """
QToolBar {{ border: 0; padding: 3px; spacing: 2px; background: {window}; }}
QToolButton {{ border: 0; border-radius: 4px; padding: 3px; }}
QToolButton:hover {{ background: {raised}; }}
QToolButton:checked {{ background: {line}; }}
QToolButton::menu-indicator {{ image: none; }}
QPushButton {{ border: 1px solid {line}; border-radius: 4px; padding: 5px 9px; background: {raised}; }}
QPushButton:hover {{ border-color: {accent}; }}
QPushButton:checked {{ border-color: {accent}; background: {line}; }}
QPushButton:disabled {{ color: {faint}; background: {window}; }}
QPushButton[primary="true"]:enabled {{ background: {accent}; border-color: {accent}; color: white; }}
QToolButton[role="heading"] {{ background: transparent; font-weight: bold; }}
QToolButton[role="switch"] {{ background: {raised}; padding: 3px 6px; }}
QToolButton[role="switch"]:hover {{ background: {line}; }}
QToolButton[role="switch"]:checked {{ background: {accent}; color: white; }}
QCheckBox::indicator {{ border: 1px solid {faint}; border-radius: 3px; width: 11px; height: 11px; }}
QCheckBox::indicator:checked {{ background: {accent}; border-color: {text}; }}
QLabel[role="faint"] {{ color: {faint}; }}
QLabel[role="waiting"] {{ color: {faint}; background: rgb{canvas}; }}
QLabel[role="heading"] {{ font-weight: bold; }}
QLabel[role="title"] {{ font-size: 30px; font-weight: bold; }}
QSplitter::handle, QMainWindow::separator {{ background: {window}; width: 4px; height: 4px; }}
QTableView, QListWidget {{ border: 1px solid {line}; border-radius: 4px; }}
QHeaderView::section {{ background: {raised}; border: 0; padding: 3px 4px; }}
QTabWidget::pane {{ border: 0; border-top: 1px solid {line}; }}
QTabBar::tab {{ padding: 5px 12px; color: {faint}; border: 0; }}
QTabBar::tab:selected {{ color: {text}; border-bottom: 2px solid {accent}; }}
QStatusBar::item {{ border: 0; }}
QProgressBar {{ border: 0; border-radius: 3px; background: {raised}; max-height: 6px; }}
QProgressBar::chunk {{ border-radius: 3px; background: {accent}; }}
#banner {{ background: {raised}; border-left: 4px solid {accent}; }}
#banner[error="true"] {{ border-left-color: #d55e00; }}
"""


def theme(light: bool) -> Theme:
    return LIGHT if light else DARK


def apply_theme(light: bool) -> None:
    colours, palette, role = theme(light), QPalette(), QPalette.ColorRole
    for colour, roles in (
        (colours.window, (role.Window, role.AlternateBase)),
        (colours.base, (role.Base, role.ToolTipBase)),
        (colours.raised, (role.Button, role.Light, role.Midlight)),
        (colours.line, (role.Mid, role.Dark, role.Shadow)),
        (colours.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (colours.faint, (role.PlaceholderText,)),
        (colours.accent, (role.Highlight, role.Link, role.Accent)),
        ("#ffffff", (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(
            QPalette.ColorGroup.Disabled, each, QColor(colours.faint).darker(80 if light else 130)
        )
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(_SHEET.format(**vars(colours)))
    _ink.setRgba(QColor(colours.text).rgba())


_ink = QColor(DARK.text)  # icons hold this very object, so they change with the theme


def icon(name: str, colour: str | None = None) -> QIcon:
    import qtawesome  # the first window shows no icon, and need not wait for it

    return qtawesome.icon(
        f"mdi6.{name}", color=colour or _ink, color_disabled=QColor(128, 136, 148, 130)
    )

"""The layout and the choices that are remembered from one run to the next."""

from PyQt6.QtCore import QByteArray, QSettings
from PyQt6.QtWidgets import QTabBar, QWidget

from gui.dashboard import Dashboard
from gui.menus import Menus


def users_preferences() -> QSettings:
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "cfdock", "window")


def _selectors(dashboard: Dashboard) -> dict[str, QTabBar]:
    return {"plots": dashboard.plots.tabs, "duration": dashboard.plots.duration}


def save(store: QSettings, window: QWidget, dashboard: Dashboard, menus: Menus) -> None:
    store.setValue("geometry", window.saveGeometry())
    store.setValue("columns", dashboard.saveState())
    store.setValue("scheme", menus.scheme)
    store.setValue("muted", "true" if menus.mute.isChecked() else "false")
    for name, selector in _selectors(dashboard).items():
        store.setValue(name, str(selector.currentIndex()))
    store.sync()


def restore(store: QSettings, window: QWidget, dashboard: Dashboard, menus: Menus) -> None:
    """Whatever is missing or damaged keeps its default."""
    for name, restore_from in (("geometry", window.restoreGeometry), ("columns", dashboard.restoreState)):
        if isinstance(saved := store.value(name), QByteArray):
            restore_from(saved)
    if scheme := menus.schemes.get(str(store.value("scheme"))):
        scheme.setChecked(True)
    menus.mute.setChecked(store.value("muted") == "true")
    for name, selector in _selectors(dashboard).items():
        if (index := str(store.value(name))) in map(str, range(selector.count())) and selector.isTabVisible(int(index)):
            selector.setCurrentIndex(int(index))

"""What the active vehicle's camera sees."""

from PyQt6.QtCore import QRectF, QSizeF, Qt
from PyQt6.QtGui import QImage, QPainter

from config.settings import Config
from gui import theme
from gui.sketch import Align, Sketch, write
from missions.snapshot import Snapshot


class CameraView(Sketch):
    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self.image = QImage()
        self._jpeg: bytes | None = None

    def show_snapshot(self, snapshot: Snapshot | None, *, stale: bool) -> None:
        super().show_snapshot(None, stale=stale)

    def show_picture(self, jpeg: bytes | None) -> None:
        if jpeg != self._jpeg:
            self._jpeg, self.image = jpeg, QImage.fromData(jpeg or b"")
            self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if self.image.isNull():
            write(painter, box, Align.AlignCenter, "No picture", theme.colours.muted)
            return
        place = QRectF()
        place.setSize(QSizeF(self.image.size()).scaled(box.size(), Qt.AspectRatioMode.KeepAspectRatio))
        place.moveCenter(box.center())
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(place, self.image)

"""Joins a live flight to the views and the controls."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QPoint, QSettings
from PyQt6.QtGui import QCloseEvent, QPaintEvent
from PyQt6.QtWidgets import QApplication

from config.settings import Config
from gui import controls
from gui.chores import Doer, at_once
from gui.cues import Cue, cue_between
from gui.flight_view import FRAME_MS, TEXT_FRAMES, FlightView
from gui.ground_work import GroundWork
from gui.guided_setup import GuidedSetup
from gui.headline import headline
from gui.measuring import Stage
from gui.menus import FlightMenus
from gui.report_button import ReportButton
from gui.session import Session
from gui.setup_dialog import SetupDialog
from gui.source import Camera, FaultInjector, FlightSource, Tools
from gui.speaker import Speaker
from gui.stop_keys import StopKeys
from gui.theme import Kind
from gui.vehicle_menu import VehicleMenu
from missions.snapshot import Command, Nudge, Snapshot

_NOTICE_TIME = 3.0
_UNPAINTED_START_MS = 1000


class MainWindow(FlightView):
    """It is silent without a `speaker`, and has no set-up, measuring, report or replay without `tools`."""

    menus: FlightMenus

    def __init__(
        self,
        start_flight: Callable[[], FlightSource],
        *,
        simulated: bool,
        config: Config | None = None,
        config_path: Path | None = None,
        store: QSettings | None = None,
        speaker: Speaker | None = None,
        tools: Tools | None = None,
    ) -> None:
        self._config, self._config_path = config or Config(), config_path
        self._first_config, self._file_name = self._config, config_path.name if config_path else ""
        super().__init__(self._config, FlightMenus(self.send, self._announce), store)
        self._start_flight, self._speaker, self._tools = start_flight, speaker, tools
        self._session: Session | None = None
        self._when_ended: Callable[[], object] | None = None
        self._notice, self._notice_until = "", 0.0
        self._has_sound = self._lost_touch = False
        self._frames = 0
        self._camera: Camera | None = None
        self.setup: SetupDialog | None = None
        self._guided: GuidedSetup | None = None

        self.buttons = controls.make_buttons(self.send)
        self.report = ReportButton(tools.write_report if tools else None)
        self.new_flight = controls.CaptionedButton("New flight", "connect again")
        self.new_flight.show_obstacle("starting")
        for command in (*controls.PAUSES, *controls.STOPS):
            self.top_row.addWidget(self.buttons[command])
        for button in (*(self.buttons[command] for command in controls.STEPS), self.report, self.new_flight):
            self.bottom_row.addWidget(button, 1)
        self.dashboard.lists.put_under_checks(self.buttons[Command.HAND_CHECK])
        self.guide_button = controls.CaptionedButton("Guided set-up", "start here", caption_lines=1)
        self.guide_button.clicked.connect(self.open_setup)
        self.dashboard.lists.put_under_checks(self.guide_button)
        self.guide_button.setVisible(tools is not None)
        self.ground = GroundWork(self, tools, self._config, self._amend_setup) if tools else None
        if self.ground:
            self.dashboard.put_around_plots(self.ground.card, self.ground.bar)
        if tools and tools.start_job:
            self.vehicle_menu = VehicleMenu(self.menus, self, self, lambda: self._config, tools.start_job)
        self.report.setVisible(tools is not None)
        self.menus.offer_files(tools is not None)
        self.show_kind(Kind.SIMULATION if simulated else Kind.REAL, self._file_name)

        self.new_flight.clicked.connect(self._fly_again)
        self.menus.setup.triggered.connect(self.open_setup)
        self.menus.replay.triggered.connect(self._replay)
        self._stop_keys = StopKeys(self.send, lambda: self.session.motors_known_off)
        self._stop_keys.listen(True)
        # The first paint brings this forward; a window that opens minimised gets none.
        self._timer.start(_UNPAINTED_START_MS)

    @property
    def session(self) -> Session:
        """The flight starts when it is first needed, which is just after the first paint."""
        if self._session is None:
            self._session = Session(self._start_flight)
            flight = self._session.flight
            self.menus.offer_faults(flight if isinstance(flight, FaultInjector) else None)
            self._camera = flight if isinstance(flight, Camera) else None
        return self._session

    @property
    def started(self) -> bool:
        return self._session is not None

    @property
    def config(self) -> Config:
        """Of the flight that it shows."""
        return self._config

    @property
    def flight(self) -> FlightSource:
        return self.session.flight

    @property
    def snapshot(self) -> Snapshot | None:
        return self._session.snapshot if self._session else None

    def send(self, command: Command | Nudge) -> None:
        self.session.send(command)
        self._tell_setup()
        if self.session.in_flight:
            self.new_flight.show_obstacle("after landing")
            self._show_ground()

    def obstacle(self, command: Command) -> str | None:
        session = self.session
        if session.disconnected:
            return "not connected"
        if session.over:
            return "the flight is over" if session.snapshot and session.snapshot.outcome else "no flight process"
        if session.snapshot is None:
            return "starting"
        if command is Command.HAND_CHECK and not self._config.names_vehicles:
            return "needs real vehicles"
        if self._searching and not session.in_flight:
            return "set-up is searching"
        return "the flight process is not answering" if session.stale else session.snapshot.unavailable.get(command)

    def ground_obstacle(self) -> str | None:
        """Why nothing that ends this connection may be begun now."""
        if self._searching:
            return "set-up is searching"
        if self._when_ended:
            return "closing"
        if self.session.in_flight:
            return "after landing"
        return "measuring" if self.ground and self.ground.stage is Stage.WORKING else None

    def adopt(self, config: Config, path: Path | None) -> None:
        """Makes these the settings to which the window comes back, from its next connection on."""
        self._file_name = path.name if path else ""
        if self.ground:
            self.ground.set_usual(config)
            self._amend_setup(config, self.ground.usual)

    def reconnect(self, config: Config) -> None:
        def switch(tools: Tools) -> None:
            self._config, self._start_flight = config, partial(tools.start_flight, config)
            self.dashboard.set_config(config)
            self.show_kind(Kind.SIMULATION if config.is_simulated else Kind.REAL, self._file_name)
            if self.ground:
                self.ground.flight_begins(config)
            self._restart()

        if self._tools:
            self._end_flight(then=partial(switch, self._tools))

    def refresh(self, do: Doer = at_once) -> None:
        session = self.session
        self._quicken()
        if self._frames == 0 and self._speaker:
            self._has_sound = self._speaker.open()
        self._frames += 1
        try:
            self._take(session.snapshot, session.poll())
            with_text = self._frames % TEXT_FRAMES == 1
            if with_text:
                self.show_state(do)
            if self._camera and (with_text or self.dashboard.camera.isVisible()):
                self.dashboard.show_camera(self._camera.camera_picture())
            if not self.isMinimized():
                self.dashboard.redraw_pictures(do, stale=session.stale)
        finally:
            # Even a broken view must not keep the window from closing.
            if self._when_ended and not session.flight.running:
                then, self._when_ended = self._when_ended, None
                then()

    def show_state(self, do: Doer = at_once) -> None:
        do(self._show_headline)
        do(self._show_controls)
        do(self._show_ground)
        do(lambda: self.phases.show_snapshot(self.snapshot))
        self.dashboard.redraw_text(do, stale=self.session.stale)
        do(self._show_status)

    def open_setup(self) -> None:
        """It is kept once closed, and so are its edits."""
        if self.setup is None and self.session.in_flight:
            # Building it takes most of a second, in which Esc and Space would wait.
            self._announce("Set-up opens once the vehicles have landed")
            return
        if self.setup is None and self._tools:
            self.setup = SetupDialog(
                self, self._first_config, self._config_path, self._tools, self._end_flight, self._connect
            )
            if self.ground:
                self._amend_setup(self._first_config, self.ground.usual)
                self._guided = GuidedSetup(self, self.setup, self.ground, self._tools)
        if self.setup:
            self.show_state()
            # Below the banner, and well away from Abort and Kill.
            self.setup.move(self.phases.mapToGlobal(QPoint(0, 0)))
            self.setup.show()
            self.setup.activateWindow()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        self._quicken()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """Stays open, with Kill at hand, until the vehicles are down."""
        if self.setup:
            self.setup.close()
        if event and self.flight.running and not self.session.hung:
            event.ignore()
            self._end_flight(then=self.close)
            return
        self._stop_keys.listen(False)
        super().closeEvent(event)

    @property
    def _searching(self) -> bool:
        return self.setup is not None and self.setup.searching

    def _tell_setup(self) -> None:
        if self.setup:
            self.setup.show_flight(in_flight=self.session.in_flight, motors_known_off=self.session.motors_known_off)

    def _amend_setup(self, before: Config, after: Config) -> None:
        """Or its Connect would undo what was chosen or applied in the window."""
        if self.setup:
            self.setup.amend(before, after)

    def _quicken(self) -> None:
        if self._timer.isActive() and self._timer.interval() != FRAME_MS:
            self._timer.setInterval(FRAME_MS)

    def _take(self, before: Snapshot | None, snapshots: list[Snapshot]) -> None:
        for snapshot in snapshots:
            self.dashboard.add(snapshot)
            if before and not self.session.disconnected and (cue := cue_between(before, snapshot)):
                self._sound(cue)
            for event in snapshot.events:
                if event.kind == "command":
                    self._announce(event.text if " refused: " in event.text else "")
            before = snapshot

    def _announce(self, notice: str) -> None:
        self._notice, self._notice_until = notice, time.monotonic() + _NOTICE_TIME

    def _show_headline(self) -> None:
        session, snapshot = self.session, self.snapshot
        self.report.offer(session.finished_log, "not recorded" if session.over else "after landing")
        notice = self._notice if time.monotonic() < self._notice_until else ""
        words = headline(session, self.report.news if session.over else notice)
        if self.ground and self.ground.stage is Stage.ASKING and words.detail.startswith("Next: "):
            words = words._replace(detail=f"Next: {self.ground.card.start.name.text()}")
        self.banner.show_headline(words)
        lost_touch = session.stale and snapshot is not None and snapshot.outcome is None and not session.disconnected
        if lost_touch and not self._lost_touch:
            self._sound(Cue.ALARM)
        self._lost_touch = lost_touch

    def _show_ground(self) -> None:
        if ground := self.ground:
            if self._guided:
                self._guided.follow()
            ground.show_state()
            # Only a flight has anything to plot.
            self.plots.setVisible(ground.stage in (None, Stage.FLYING))
            ground.card.setVisible(ground.stage is not None)

    def _show_controls(self) -> None:
        session = self.session
        controls.show_purposes(self.buttons, alone=self._config.mission.alone is not None)
        controls.show_system(self.buttons, self._config.system.label)
        for command in (*controls.STEPS, Command.HAND_CHECK):
            self.buttons[command].show_obstacle(self._step_obstacle(command))
        controls.show_pauses(self.buttons, self.obstacle)
        controls.show_stop_keys(self.buttons, keyboard_is_ours=QApplication.activeWindow() is not None)
        self.new_flight.show_obstacle(self.ground_obstacle())
        self.menus.replay.setEnabled(session.finished_log is not None)
        self._tell_setup()

    def _show_status(self) -> None:
        parts = ["No sound output" if not self._has_sound else "Muted" if self.menus.mute.isChecked() else "Sound on"]
        if snapshot := self.snapshot:
            parts += [f"Log: {Path(snapshot.log).name[-60:]}" if snapshot.log else "No log", f"{snapshot.t:.0f} s"]
        self.menus.show_status(*parts)

    def _sound(self, cue: Cue) -> None:
        if self._speaker and not self.menus.mute.isChecked():
            self._speaker.play(cue)

    def _step_obstacle(self, command: Command) -> str | None:
        why_not = self.obstacle(command)
        if why_not and command in controls.DOCKING_STEPS and self._config.mission.alone:
            # Before take-off the flight gives a reason that would pass, and this one will not.
            return "one vehicle flies alone"
        if command in (Command.RUN, Command.TAKE_OFF) and self.ground and self.ground.stage is Stage.ASKING:
            # Either would start the tuning flight, which is not what its caption says.
            return why_not or "use Arm and tune, or Cancel"
        return why_not

    def _fly_again(self) -> None:
        if self.ground and self.ground.measuring:
            self.reconnect(self.ground.usual)
        else:
            self._end_flight(then=self._restart)

    def _end_flight(self, then: Callable[[], object]) -> None:
        self._when_ended = then
        self.session.close()

    def _restart(self) -> None:
        self._session, self._notice = None, ""
        self.dashboard.clear()
        self.show_state()

    def _connect(self, config: Config, path: Path | None) -> None:
        self.adopt(config, path)
        self.reconnect(config)

    def _replay(self) -> None:
        if self._tools and (log := self.session.finished_log):
            self._tools.replay(log)

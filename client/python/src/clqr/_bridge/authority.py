"""Whether the bridge may write inputs, and why."""

import logging
from enum import Enum

from clqr._bridge.tags import Reading

log = logging.getLogger("clqr.bridge")


class Mode(str, Enum):
    ADVISE = "advise"
    STANDBY = "standby"
    CONTROL = "control"
    SHED = "shed"


class Authority:
    """Control starts only when `enable` is seen false and then true, with nothing in the way at the next sample."""

    def __init__(self, controls: bool) -> None:
        self._controls = controls
        self._was_off = False
        self.asked = False
        """Whether the plant has asked for control since the last sample."""
        if controls:
            self._change(Mode.STANDBY, "waiting for enable to go from false to true")
        else:
            self._change(Mode.ADVISE, "the file does not say mode: control, so no input is written")

    @property
    def in_control(self) -> bool:
        return self.mode is Mode.CONTROL

    def see_enable(self, reading: Reading) -> None:
        if reading.fault:
            self.lose_sight(f"enable is bad: {reading.fault}")
        elif reading.value == 0:
            self._was_off, self.asked = True, False
            if self.in_control:
                self._change(Mode.STANDBY, "the plant has switched enable off")
        elif self._was_off:
            self._was_off, self.asked = False, self._controls

    def lose_sight(self, reason: str) -> None:
        """Enable may change unseen, and a request that is found later may be an old one."""
        self._was_off = False
        self.shed(reason)

    def decide(self, obstacle: str) -> None:
        """Once for each sample."""
        if obstacle:
            self.shed(obstacle)
        elif self.asked:
            self.asked = False
            self._change(Mode.CONTROL, "the plant has switched enable on")

    def shed(self, reason: str) -> None:
        if self.in_control or self.asked:
            self._change(Mode.SHED, reason if self.in_control else f"control cannot start: {reason}")
        self.asked = False

    def _change(self, mode: Mode, reason: str) -> None:
        self.mode, self.reason = mode, reason
        log.log(logging.WARNING if mode is Mode.SHED else logging.INFO, "mode %s: %s", mode.value, reason)

"""Why a run or an account deserves a second look. The values are stored, so they never change."""

from enum import StrEnum


class Flag(StrEnum):
    # Set by the core.
    START_LOST = "start_lost"
    END_LOST = "end_lost"
    PAUSE = "pause"
    RUN_SPLIT = "run_split"
    SAMPLES_REJECTED = "samples_rejected"
    SIGNAL_JUMP = "signal_jump"
    CLOCK_FAULT = "clock_fault"
    DEFAULT_USED = "default_used"
    DATA_LOST = "data_lost"
    UNDERSAMPLED = "undersampled"
    RESIDUE_FULL = "residue_full"
    EXCEEDANCE = "exceedance"
    LOAD_SET_ASIDE = "load_set_aside"
    SENSOR_STUCK = "sensor_stuck"
    CHANNELS_DISAGREE = "channels_disagree"  # the accounts set it too, by what they have learnt
    OUTSIDE_ENVELOPE = "outside_envelope"
    # Set on board.
    FRAMES_LOST = "frames_lost"
    SENSOR_REBOOT = "sensor_reboot"
    MONITOR_RESTART = "monitor_restart"
    UNHEARD_TIME = "unheard_time"
    HEAT_UNKNOWN = "heat_unknown"
    # Set by the accounts.
    SPLICED = "spliced"
    HOTTER_THAN_TABLE = "hotter_than_table"
    BEYOND_SN_CURVE = "beyond_sn_curve"
    BEYOND_CRACK_TABLE = "beyond_crack_table"
    BEYOND_RUPTURE_DATA = "beyond_rupture_data"
    STRENGTH_EXCEEDED = "strength_exceeded"
    LIMIT_REACHED = "limit_reached"
    LIFE_UNKNOWN = "life_unknown"


MEANINGS: dict[str, str] = {
    Flag.START_LOST: "under way when the data begin; an engine pays at least one reference cycle",
    Flag.END_LOST: "still under way when the data end",
    Flag.PAUSE: "closed by a long silence of every channel, or by a clock that started again",
    Flag.RUN_SPLIT: "a piece of a run that was longer than max_run_s",
    Flag.SAMPLES_REJECTED: "samples were unreadable, out of range, frozen, or part of a glitch",
    Flag.SIGNAL_JUMP: "a channel jumped faster than max_rate, and its new level was believed",
    Flag.CLOCK_FAULT: "rows were dropped: unreadable, or with repeated or backward times",
    Flag.DEFAULT_USED: "a channel was absent or lost, and took its default",
    Flag.DATA_LOST: "a channel with no default was lost; the time is charged at a substitute rate",
    Flag.UNDERSAMPLED: "a load was sampled too slowly to catch its peaks, so the run undercounts",
    Flag.RESIDUE_FULL: "the rainflow residue filled up; the largest cycle is counted again",
    Flag.EXCEEDANCE: "a limit of the model was exceeded",
    Flag.LOAD_SET_ASIDE: "a knock or a frozen word beyond limit load is not charged; judge it",
    Flag.SENSOR_STUCK: "a load factor or a spool speed stood quite still, as no sound sensor does",
    Flag.CHANNELS_DISAGREE: "two spools' speeds do not go together; the worse reading is charged",
    Flag.OUTSIDE_ENVELOPE: "it went beyond what the model was fitted to, and may cost too little",
    Flag.FRAMES_LOST: "frames were lost or damaged on their way to the monitor",
    Flag.SENSOR_REBOOT: "the sensor unit started again during the run",
    Flag.MONITOR_RESTART: "the monitor stopped during the run; a power cut loses up to 2 s",
    Flag.UNHEARD_TIME: "the monitor heard nothing for a time before it, which may hide other runs",
    Flag.HEAT_UNKNOWN: "no clock timed the pause before it, so its metal's first heat is a guess",
    Flag.SPLICED: "joined from recordings that each hold a part of the flight",
    Flag.HOTTER_THAN_TABLE: "a damaging cycle was hotter than its material's table",
    Flag.BEYOND_SN_CURVE: "a cycle was above the S-N table's top or the ultimate strength",
    Flag.BEYOND_CRACK_TABLE: "the account has passed the last row of its crack table",
    Flag.BEYOND_RUPTURE_DATA: "much of its creep lay beyond the rupture data, and is charged high",
    Flag.STRENGTH_EXCEEDED: "by the model, a load broke the part; inspect it",
    Flag.LIMIT_REACHED: "the released life is used up",
    Flag.LIFE_UNKNOWN: "it has had no balance, so it has used at least this much, and maybe more",
}

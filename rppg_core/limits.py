"""The least that a recording must offer before any rate is given for it."""

# Two beats at the slowest rate of any band, 36 bpm, take 3.3 s.
MIN_DURATION_S = 4.0

# More than twice the fastest rate of any band, 3.5 Hz.
MIN_FS_HZ = 7.5

# Above this, a number is a slip of the unit, and the filters lose their precision.
MAX_FS_HZ = 1000.0

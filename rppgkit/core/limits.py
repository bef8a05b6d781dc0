"""The least that a recording must offer, and the most that any input may ask of the machine."""

# Two beats at the slowest rate of any band, 36 bpm, take 3.3 s.
MIN_DURATION_S = 4.0

# A loss on spectra tells rates apart only in a clip that holds a beat or two.
SHORTEST_SPECTRUM_S = 2.0

# More than twice the fastest rate of any band, 3.5 Hz.
MIN_FS_HZ = 7.5

# Above this, a number is a slip of the unit, and the filters lose their precision.
MAX_FS_HZ = 1000.0

# A config with every key written out has a thirtieth of these bytes and values.
MAX_YAML_BYTES = 512 << 10
MAX_YAML_VALUES = 50_000
MAX_YAML_DEPTH = 40
MAX_BASE_DEPTH = 20
MAX_BASE_FILES = 200

MAX_SWEEP_CELLS = 20_000

# Twice the pixels of 8K video.
MAX_FRAME_SIDE_PX = 8192

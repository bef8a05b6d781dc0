# The tables of rPPG-Toolbox's paper (Liu et al. 2023) were scored in a narrower band.
# For its arithmetic too, add DATA.TIMING=nominal to the command.
INFERENCE:
  PROTOCOL: toolbox-2023
TRAIN:
  DATA: &data {TIMING: timestamps}
VALID:
  DATA: *data
TEST:
  DATA: *data

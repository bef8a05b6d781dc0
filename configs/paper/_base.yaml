# The tables of rPPG-Toolbox's paper (Liu et al. 2023) were scored in a narrower band.
INFERENCE:
  PROTOCOL: toolbox-2023

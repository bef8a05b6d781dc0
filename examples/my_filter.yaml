BASE: [../configs/unsupervised/Synthetic.yaml]
PLUGINS: [my_filter.py]
UNSUPERVISED:
  METHOD: [POS]
  POST_FILTERS: [clip sds=1.5, butterworth order=2]
  DATA:
    SYNTHETIC: {SUBJECTS: 2, DURATION_S: 10}

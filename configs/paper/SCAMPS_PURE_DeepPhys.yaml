BASE:
  - ../networks/DeepPhys.yaml
  - ../data/_train_SCAMPS.yaml
  - ../data/_test_PURE.yaml
  - _base.yaml

BASE:
  - ../networks/DeepPhys.yaml
  - ../data/_train_SCAMPS.yaml
  - ../data/_test_UBFC-rPPG.yaml
  - _base.yaml

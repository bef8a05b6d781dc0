# The weights that other projects have released, by repository. catalogue.py reads this.
# `blob` is git's id of a file. A model's first file holds its weights, and a second its state.
# `data` is what it was trained on, by the name of our reader where there is one.
# `sign` is -1 for a model that learnt POS's wave, which is upside down, and 0 where it is not known.

ubicomplab/rPPG-Toolbox:
  commit: d807b0174d7d1c371778042ec741e385861bbbf5
  terms: The Responsible AI Source Code License 1.1, which forbids some uses.
  models:
    toolbox/BP4D_BigSmall_Fold1:
      network: BigSmall
      data: BP4DPlus
      note: in fold 1
      sign: 0
      files:
        - path: final_model_release/BP4D_BigSmall_Multitask_Fold1.pth
          blob: b44a4fd2c9d089d199d82d9f9c98a2792d6d7c24
    toolbox/BP4D_BigSmall_Fold2:
      network: BigSmall
      data: BP4DPlus
      note: in fold 2
      sign: 0
      files:
        - path: final_model_release/BP4D_BigSmall_Multitask_Fold2.pth
          blob: a43ecc42f7ba1089ae142d262468e84e394d06db
    toolbox/BP4D_BigSmall_Fold3:
      network: BigSmall
      data: BP4DPlus
      note: in fold 3
      sign: 0
      files:
        - path: final_model_release/BP4D_BigSmall_Multitask_Fold3.pth
          blob: a2e4c7159f376c87262a9412f3f939985f7605c2
    toolbox/BP4D_DeepPhys:
      network: DeepPhys
      data: BP4DPlus
      note: with pseudo labels
      sign: -1
      files:
        - path: final_model_release/BP4D_PseudoLabel_DeepPhys.pth
          blob: 791ba126163c9b1429277aa4ee97d8a34972eddc
    toolbox/BP4D_EfficientPhys:
      network: EfficientPhys
      data: BP4DPlus
      note: with pseudo labels
      sign: -1
      files:
        - path: final_model_release/BP4D_PseudoLabel_EfficientPhys.pth
          blob: f180366776fb6b3ff8daa2a0b365b7ad4d5db6a0
    toolbox/BP4D_PhysNet:
      network: PhysNet
      data: BP4DPlus
      note: with pseudo labels
      sign: -1
      files:
        - path: final_model_release/BP4D_PseudoLabel_PhysNet_DiffNormalized.pth
          blob: 2ce3f1502ecae224e9d7acf9a8ade4aa4e04808b
          sha256: aa1bd7364a469bc085b20dbc9dbbcc0faeab0d630f492573ebf52c79fafc66b7
    toolbox/BP4D_TSCAN:
      network: TS-CAN
      data: BP4DPlus
      note: with pseudo labels
      sign: -1
      files:
        - path: final_model_release/BP4D_PseudoLabel_TSCAN.pth
          blob: 75d6eb041b30c3cb654544d24e8e52c78114bd62
    toolbox/MA-UBFC_DeepPhys:
      network: DeepPhys
      data: UBFC-rPPG
      note: with added motion
      files:
        - path: final_model_release/MA-UBFC_deepphys.pth
          blob: 59d47d2dea781f38282fcd497fc5b6978489213d
    toolbox/MA-UBFC_EfficientPhys:
      network: EfficientPhys
      data: UBFC-rPPG
      note: with added motion
      files:
        - path: final_model_release/MA-UBFC_efficientphys.pth
          blob: 7f14d32746027dec36cc07909e2f8b7dc2212681
    toolbox/MA-UBFC_PhysNet:
      network: PhysNet
      data: UBFC-rPPG
      note: with added motion
      files:
        - path: final_model_release/MA-UBFC_physnet.pth
          blob: f9f0b349aedcc43242e453846c8d1a49a1422881
          sha256: 670f313ce169e773fbdfc23ede578c6d14a7da9dced6596f3ad9de9677e01ce8
    toolbox/MA-UBFC_TSCAN:
      network: TS-CAN
      data: UBFC-rPPG
      note: with added motion
      files:
        - path: final_model_release/MA-UBFC_tscan.pth
          blob: c0befbda6a7b576828076928f2d702f24bf4c5e2
    toolbox/PURE_DeepPhys:
      network: DeepPhys
      data: PURE
      files:
        - path: final_model_release/PURE_DeepPhys.pth
          blob: b80b165d541eb9342bd1995d31c3a61206fff59a
    toolbox/PURE_EfficientPhys:
      network: EfficientPhys
      data: PURE
      files:
        - path: final_model_release/PURE_EfficientPhys.pth
          blob: 22693ce7520e83cdbd3fbc7b608a96004108e4b9
    toolbox/PURE_FactorizePhys:
      network: FactorizePhys
      data: PURE
      files:
        - path: final_model_release/PURE_FactorizePhys_FSAM_Res.pth
          blob: 9f5894fa5ab79e106b91dd3f177394a4c88da93a
          sha256: 00352947d39aee1853b5bff00577916876a89a6f81bf8e49216432f1c5bb9bbb
    toolbox/PURE_PhysFormer:
      network: PhysFormer
      data: PURE
      files:
        - path: final_model_release/PURE_PhysFormer_DiffNormalized.pth
          blob: f6138b65b5cd76b88633e45134d699d5fe89e16b
    toolbox/PURE_PhysMamba:
      network: PhysMamba
      data: PURE
      files:
        - path: final_model_release/PURE_PhysMamba_DiffNormalized.pth
          blob: 449867e42cc785278c419aaae10f9b353399494e
          sha256: 2da6b9bc7e8728c20743c8f359eb43eefd2a96665098a29302fed2b09bc6b7d7
    toolbox/PURE_PhysNet:
      network: PhysNet
      data: PURE
      files:
        - path: final_model_release/PURE_PhysNet_DiffNormalized.pth
          blob: a9460beb0958fdfeb00228bb34052f900773b612
          sha256: cf295ff0b7a43ee638b9a8ce5a9c62801d5f196b360b3a589fdd5aa43ce623f8
    toolbox/PURE_RhythmFormer:
      network: RhythmFormer
      data: PURE
      files:
        - path: final_model_release/PURE_RhythmFormer.pth
          blob: f1b1a363fcab3867b375610501ac100551311f9b
    toolbox/PURE_TSCAN:
      network: TS-CAN
      data: PURE
      files:
        - path: final_model_release/PURE_TSCAN.pth
          blob: 4d3c07ec2fb8a227fee554c89429a5ed108f498f
    toolbox/PURE_iBVPNet:
      network: iBVPNet
      data: PURE
      files:
        - path: final_model_release/PURE_iBVPNet.pth
          blob: 01165517bf88cf6dce2019dde2c099f3a8da9f82
    toolbox/SCAMPS_DeepPhys:
      network: DeepPhys
      data: SCAMPS
      files:
        - path: final_model_release/SCAMPS_DeepPhys.pth
          blob: f7593c6bc21a7984c8539fb03e5576be5bfb3eac
    toolbox/SCAMPS_EfficientPhys:
      network: EfficientPhys
      data: SCAMPS
      files:
        - path: final_model_release/SCAMPS_EfficientPhys.pth
          blob: ee4bdc9b2e7318a6de8b10b951816aec37424672
    toolbox/SCAMPS_FactorizePhys:
      network: FactorizePhys
      data: SCAMPS
      files:
        - path: final_model_release/SCAMPS_FactorizePhys_FSAM_Res.pth
          blob: da4206bbe0983ec56d589042e62f130cdc1c0178
          sha256: fdf58efe1781c3e85194f3de9af2d945c8cef2c418005bd3f9a55a542e55cb45
    toolbox/SCAMPS_PhysFormer:
      network: PhysFormer
      data: SCAMPS
      files:
        - path: final_model_release/SCAMPS_PhysFormer_DiffNormalized.pth
          blob: 69fe0b9811ed1f5483ef875a639f1fa8db5256e0
    toolbox/SCAMPS_PhysNet:
      network: PhysNet
      data: SCAMPS
      files:
        - path: final_model_release/SCAMPS_PhysNet_DiffNormalized.pth
          blob: 727af4f92cd15994fdcf44a363da2fff3a32f86c
          sha256: 3059a4b2cf0ab155f1b63cdb8b858785a61a502242307f6e82abf8a7d588ba79
    toolbox/SCAMPS_TSCAN:
      network: TS-CAN
      data: SCAMPS
      files:
        - path: final_model_release/SCAMPS_TSCAN.pth
          blob: 3d159407fb7416a031e8c6c948ebfd1ccef894ff
    toolbox/UBFC-rPPG_DeepPhys:
      network: DeepPhys
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_DeepPhys.pth
          blob: f48fc3c821410030d7a79989aaacf4ea90afb587
    toolbox/UBFC-rPPG_EfficientPhys:
      network: EfficientPhys
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_EfficientPhys.pth
          blob: 8355641a06a64b304da14d311b97e3b0f3b51b70
    toolbox/UBFC-rPPG_FactorizePhys:
      network: FactorizePhys
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_FactorizePhys_FSAM_Res.pth
          blob: dac18e2504599d41e5c9996761087454a7dc5491
          sha256: 03cb8590e0b1f0fe669534d9708520fed0b20e1fe28e1b57a56a2504b4a246f6
    toolbox/UBFC-rPPG_PhysFormer:
      network: PhysFormer
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_PhysFormer_DiffNormalized.pth
          blob: 5215c233164737338c4c88ac16407991ec6a7bda
    toolbox/UBFC-rPPG_PhysMamba:
      network: PhysMamba
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_PhysMamba_DiffNormalized.pth
          blob: 7e53b11f4ef377c60b9afebf3066f8e714fb4cee
          sha256: fd18f227ff18f5140f471dc78e61426d9344ecc43677b35ec16b3199f1dccd19
    toolbox/UBFC-rPPG_PhysNet:
      network: PhysNet
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_PhysNet_DiffNormalized.pth
          blob: 33a519868f6b977ebc1631ccf4b3d4553778ad4e
          sha256: 6c00db978d9db3566b8953a97cb7cfcd6deb9522b0cbc937c921bb1859a1cdd0
    toolbox/UBFC-rPPG_RhythmFormer:
      network: RhythmFormer
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_RhythmFormer.pth
          blob: 7a2c2461ba292e4f6c48809ede3250ad0b0dc7e4
    toolbox/UBFC-rPPG_TSCAN:
      network: TS-CAN
      data: UBFC-rPPG
      files:
        - path: final_model_release/UBFC-rPPG_TSCAN.pth
          blob: 0beb56b9e4f66a08b01443942ef326d818899eed
    toolbox/iBVP_EfficientPhys:
      network: EfficientPhys
      data: iBVP
      preprocess: {DATA_TYPE: [Raw], LABEL_TYPE: Standardized, CHUNK_LENGTH: 160}
      files:
        - path: final_model_release/iBVP_EfficientPhys.pth
          blob: 1e623c159ff9abf91d07ce784806cb7e8cfb10dc
    toolbox/iBVP_FactorizePhys:
      network: FactorizePhys
      data: iBVP
      files:
        - path: final_model_release/iBVP_FactorizePhys_FSAM_Res.pth
          blob: 9d0a0c19e7591d2aa3eed446f9465cb9a615fbeb
          sha256: 21e20ea54498adcf4b4238cc49d407c807df08e2cf8c0e5cf8c6518ab463bf27

yogeshd21/CVPM-2023-iPPG-Paper:
  commit: 18b35d93016096c4046fb0ef073cf4df499b51bc
  terms: Its authors give no licence, so ask them before you use it or pass it on.
  models:
    skincan/COHFACE_SkinCAN_derivative:
      network: SkinCAN
      data: COHFACE
      note: to give the pulse's derivative
      files:
        - path: cohface_clean37P_2minto1min_SkinFacenormsbest_corrstdbvp_32_492real72_Dmetanh_dp50_dpe50_135e_0.0001l_128bs_sgdwtd0.0001_bvp_cleanskin.pt
          blob: 7da9bf71261d13faaf673ec08b353df00a56bf5c
          sha256: 87089f6c3bf63326b496cbc0be19fcafe86ab736f5773277f7ce74ba3b63721f
    skincan/COHFACE_SkinCAN_pulse:
      network: SkinCAN
      data: COHFACE
      note: to give the pulse itself
      preprocess: {LABEL_TYPE: Standardized}
      files:
        - path: cohface_clean37P_2minto1min_SkinFacenormsbest_corrstdbvp_32_492real72_Dmetanh_dp50_dpe50_143e_0.0001l_128bs_sgdwtd0.0001_rlbvp_cleanskin.pt
          blob: 231ed5643691480a650921a3c88d4655030c8ee2
          sha256: 8dd20b705f1224dd1b97011dbf325420a9b716880d74be938347c4113b1f8f91
    skincan/UBFC-PHYS_SkinCAN_derivative:
      network: SkinCAN
      data: UBFC-PHYS
      note: to give the pulse's derivative
      files:
        - path: myfiltclean37P_2minto1min_CorrectedSkinFacenormsbest_corrstdbvp_32_492real72_Dmetanh_dp50_dpe50_325e_0.0001l_128bs_sgdwtd0.0001_bvp_cleanskin.pt
          blob: 1b9a8750957a48e22fb785f1306235824a0b6160
          sha256: 0108bc0bc50aa7c3124339fd13810d816fd2b894101ac282da9e026db57f992f
    skincan/UBFC-PHYS_SkinCAN_pulse:
      network: SkinCAN
      data: UBFC-PHYS
      note: to give the pulse itself
      preprocess: {LABEL_TYPE: Standardized}
      files:
        - path: myfiltclean37P_2minto1min_CorrectedSkinFacenormsbest_corrstdbvp_32_492real72_Dmetanh_dp50_dpe50_452e_0.0001l_128bs_sgdwtd0.0001_rlbvp_cleanskin.pt
          blob: 88941b5c48a4ea69b2ace687e8983061ca50b6bc
          sha256: c4395aac992879aaeeee5f0dab299ac5a2e93a91b27c6c20d525e8780599b6e9
    skincan/ECU_SkinFCN:
      network: SkinFCN
      data: ECU
      obstacle: it is a VGG that finds skin, and rppgkit has no such network
      files:
        - path: fcn_model_6.pt
          blob: 0043ad16d8b9b9179d8a22cc767e21ba6833d309

deividbotina-alv/rtrppg:
  commit: bf55f3675f9377a3011660dac687a5a7b1db2499
  terms: Research only, by its front page, although its licence file is MIT.
  models:
    rtrppg/VIPL-HR_RTrPPG:
      network: RTrPPG
      data: VIPL-HR
      files:
        - path: weights.pth.tar
          blob: 2153a945bc76b6b0590c682ac992827c8628c9e8
          sha256: 625f0d7dc91b1f7b963e36a1525f3e7e23b0277a23aa4a6f81cf2005be9a866c

zhaodongsun/contrast-phys:
  commit: eb33acf418f9bc57724313a7ae48f6cf1f2e16de
  terms: The MIT licence.
  models:
    contrast-phys/UBFC-rPPG_ContrastPhys:
      network: Contrast-Phys
      data: UBFC-rPPG
      note: with no labels
      sign: 0
      files:
        - path: demo/model_weights.pt
          blob: 1f937233805b60e3d2d75b82a3545b21ad4fb369
          sha256: eb1e88a2db11d715a8ec41886a2f66fa40f6e4c9e031ecfd88648b14e563b135

KegangWangCCNU/FacePhys-Release:
  commit: 8d775a32c97001f37613f040be890a9cc38678b6
  terms: Its authors give no licence, so ask them before you use it or pass it on.
  models:
    FacePhys:
      network: FacePhys
      data: RLAP
      note: as far as is known
      files:
        - path: weights/model.onnx
          blob: 6c140463f652497d029faa105f491ad1051e45c4
          sha256: a6922c3de4c18576842cf44b4f4cef664d51b536ced466c698d8f8bfd18188ba
        - path: weights/state.gz
          blob: ea9c8d9b04ca0babda059dbac7392c6a27727369
          sha256: 435d829af29d14f9c3f7b6f7d4b092cc9761589a05f44b05fa744a368fbe76c5

KegangWangCCNU/ME-rPPG:
  commit: 4642880bf66aac3b259c98393b958d7828aa341d
  terms: The MIT licence.
  models:
    ME-rPPG:
      network: ME-rPPG
      data: RLAP
      files:
        - path: model.onnx
          blob: 10248b684831211db2ff65205ea42e02451e9a1a
          sha256: 9e0277fa4c0fb486c52818775fc83450901fc4d76e0ff98da64124443211e093
        - path: state.json
          blob: 14e48d223b73d73c3abefb081cdd838a0c191c50

Health-HCI-Group/ME-rPPG-demo:
  commit: 66c139d9d215c08b12d7ed2cea4307d71b679220
  terms: The Apache License 2.0.
  models:
    ME-rPPG-demo:
      network: ME-rPPG
      data: RLAP
      files:
        - path: model.onnx
          blob: 10248b684831211db2ff65205ea42e02451e9a1a
          sha256: 9e0277fa4c0fb486c52818775fc83450901fc4d76e0ff98da64124443211e093
        - path: state.json
          blob: 14e48d223b73d73c3abefb081cdd838a0c191c50

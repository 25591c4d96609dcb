about: every method but lrtc on photographs and traffic at 70% and 90% missing, and on the CAVE scenes at 90%, 95% and 99%
folder: field
grids:
  - method: &every_method
      [halrtc, tnn, tnn_dct, lrtctv, pstnn, ftnn, wstnn, bemcp, tctv, tucker, cp, tmac, trlrf, fctn, kbr, lrtc_tnn,
       lrtfr, hlrtf, spline, kriging, tjlc, tjlc_plus, auto]
    dataset: [photos, traffic]
    missing_rate: [0.7, 0.9]
  - method: *every_method
    dataset: [cave]
    missing_rate: [0.9, 0.95, 0.99]

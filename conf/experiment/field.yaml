about: the leaderboard, with every method on volumes, scenes, clips, photographs and traffic that anybody can download
folder: field
grids:
  - method: &every_method
      [halrtc, tnn, tnn_dct, lrtctv, pstnn, ftnn, wstnn, bemcp, tctv, tucker, cp, tmac, trlrf, fctn, kbr, lrtc_tnn,
       lrtfr, hlrtf, spline, kriging, lrtc, tjlc, tjlc_plus, auto]
    dataset: [photos, traffic]
    missing_rate: [0.7, 0.9]
  - method: *every_method
    dataset: [cave, pines, brain40, akiyo30, bus]
    missing_rate: [0.9, 0.95, 0.99]

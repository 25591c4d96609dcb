# How reports present the built-in methods, in the order of the tables. Users' methods go in at `own`.
# The colours are Okabe and Ito's, then Tol's muted ones. Markers tell them apart in grey too.
methods:
  halrtc: {colour: "#999999", marker: v}
  tnn: {colour: "#56B4E9", marker: s}
  lrtctv: {colour: "#DDCC77", marker: ^}
  pstnn:
    colour: "#CC79A7"
    marker: <
    truth_note: PSTNN's rank rule reads the complete tensor, which no other method sees.
  ftnn: {colour: "#009E73", marker: D}
  wstnn: {colour: "#0072B2", marker: P}
  bemcp:
    colour: "#E69F00"
    marker: X
    caveat: "BEMCP is reconstructed from its abstract: its authors' code and equations were not available."
  tctv: {colour: "#332288", marker: ">"}
  tucker: {colour: "#44AA99", marker: p}
  cp: {colour: "#882255", marker: h}
  spline: {colour: "#8C6D31", marker: "2"}
  kriging: {colour: "#6699CC", marker: H, tuned_on: &second_stage [mri, chart_and_stuffed_toy, cd, foreman, news]}
  own: {}
  tjlc: {colour: "#D55E00", marker: o}
  tjlc_plus: {colour: "#000000", marker: "*", tuned_on: *second_stage}
  auto: {colour: "#EE3377", marker: "4", tuned_on: [mri, chart_and_stuffed_toy, balloons, cd, foreman, news, highway]}

# The method whose time the cost table divides by.
yardstick: {name: tjlc, label: TJLC}

kinds:
  mri: {label: MRI, slice: slice}
  msi: {label: Multispectral, slice: band}
  video: {label: Video, slice: frame}

# `python tasks.py factors` writes this file. Each variant is the winner of 6 trials.
about: what makes TJLC good, from every penalty on every set of unfoldings with every transform
folder: factors
grids:
  - {method: [tjlc], dataset: [cave], missing_rate: [0.95]}
  - method: [lrtc]
    dataset: [cave]
    missing_rate: [0.95]
    variants:
      nuclear on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: nuclear}
      log on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: log}
      laplace on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: laplace}
      geman on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: geman}
      mcp on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: mcp}
      scad on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: scad, gamma: 0.79, tau: 200000.0}
      capped on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: capped}
      schatten on modes with dft: {presets: false, unfoldings: modes, transform: dft, penalty: schatten}
      nuclear on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: nuclear}
      log on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: log, gamma: 115.0, tau: 2000.0}
      laplace on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: laplace, gamma: 200.0, tau: 2000.0}
      geman on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: geman, gamma: 200.0, tau: 200000.0}
      mcp on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: mcp, gamma: 200.0, tau: 63200.0}
      scad on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: scad, gamma: 45.6, tau: 200000.0}
      capped on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: capped, gamma: 200.0, tau: 2000000.0}
      schatten on tubal with dft: {presets: false, unfoldings: tubal, transform: dft, penalty: schatten, p: 0.775, tau: 200000.0}
      nuclear on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: nuclear}
      log on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: log, gamma: 115.0, tau: 63200.0}
      laplace on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: laplace, gamma: 200.0, tau: 63200.0}
      geman on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: geman, gamma: 200.0, tau: 63200.0}
      mcp on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: mcp, gamma: 200.0}
      scad on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: scad, gamma: 45.6}
      capped on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: capped, gamma: 45.6, tau: 63200.0}
      schatten on tubal with dct: {presets: false, unfoldings: tubal, transform: dct, penalty: schatten, p: 0.775}
      nuclear on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: nuclear}
      log on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: log, gamma: 15.2}
      laplace on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: laplace, gamma: 45.6, tau: 2000000.0}
      geman on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: geman, gamma: 45.6}
      mcp on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: mcp, gamma: 152.0, tau: 2000000.0}
      scad on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: scad, gamma: 45.6, tau: 2000000.0}
      capped on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: capped, gamma: 45.6, tau: 200000.0}
      schatten on tubal with pca: {presets: false, unfoldings: tubal, transform: pca, penalty: schatten, p: 0.775}
      nuclear on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: nuclear}
      log on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: log, gamma: 15.2}
      laplace on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: laplace, gamma: 45.6, tau: 2000000.0}
      geman on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: geman, gamma: 45.6, tau: 200000.0}
      mcp on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: mcp, gamma: 152.0, tau: 2000.0}
      scad on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: scad}
      capped on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: capped, gamma: 45.6, tau: 2000000.0}
      schatten on pairs with dft: {presets: false, unfoldings: pairs, transform: dft, penalty: schatten, p: 0.537, tau: 200000.0}
      nuclear on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: nuclear}
      log on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: log, gamma: 15.2, tau: 200000.0}
      laplace on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: laplace, gamma: 45.6, tau: 2000.0}
      geman on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: geman, gamma: 45.6, tau: 63200.0}
      mcp on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: mcp}
      scad on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: scad}
      capped on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: capped, gamma: 16.5, tau: 200000.0}
      schatten on pairs with dct: {presets: false, unfoldings: pairs, transform: dct, penalty: schatten, p: 0.537, tau: 63200.0}
      nuclear on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: nuclear}
      log on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: log, gamma: 15.2, tau: 2000.0}
      laplace on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: laplace, gamma: 45.6, tau: 200000.0}
      geman on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: geman, gamma: 45.6, tau: 2000000.0}
      mcp on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: mcp, gamma: 152.0, tau: 200000.0}
      scad on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: scad, gamma: 45.6, tau: 200000.0}
      capped on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: capped, gamma: 45.6, tau: 2000000.0}
      schatten on pairs with pca: {presets: false, unfoldings: pairs, transform: pca, penalty: schatten, p: 0.775, tau: 2000000.0}
      nuclear on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: nuclear}
      log on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: log}
      laplace on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: laplace}
      geman on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: geman}
      mcp on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: mcp}
      scad on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: scad, gamma: 0.104}
      capped on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: capped}
      schatten on joint with dft: {presets: false, unfoldings: joint, transform: dft, penalty: schatten}
      nuclear on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: nuclear}
      log on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: log}
      laplace on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: laplace}
      geman on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: geman}
      mcp on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: mcp}
      scad on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: scad, gamma: 0.79, tau: 2000.0}
      capped on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: capped}
      schatten on joint with dct: {presets: false, unfoldings: joint, transform: dct, penalty: schatten}
      nuclear on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: nuclear}
      log on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: log}
      laplace on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: laplace}
      geman on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: geman}
      mcp on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: mcp}
      scad on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: scad}
      capped on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: capped}
      schatten on joint with pca: {presets: false, unfoldings: joint, transform: pca, penalty: schatten}
  - method: [tjlc]
    dataset: [cave]
    missing_rate: [0.95]
    variants:
      LC on modes with dft: {presets: false, alpha: [1, 0, 0, 1, 0, 1], nu: 4.27, theta: 2660.0, weights: absolute}
      LC on tubal with dft: {presets: false, alpha: [0, 1, 0, 0, 0, 0], nu: 0.0548, theta: 2660.0}
      LC on pairs with dft: {presets: false, alpha: [0, 0.001, 1.0, 0, 1.0, 0], nu: 0.0548, theta: 2660.0}
      LC on joint with dft: {presets: false, alpha: [0.1, 0.001, 1.0, 0.1, 1.0, 0.001]}

# A tensor of your own, at dataset.path. `dataset=cube.mat` says both at once.
name: null

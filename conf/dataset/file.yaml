# A complete tensor of your own. `dataset=cube.mat` is short for `dataset=file dataset.path=cube.mat`.
name: null

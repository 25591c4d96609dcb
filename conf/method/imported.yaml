# An estimate made elsewhere, such as in MATLAB on a mask from `export=mask`, to be scored and entered in the tables.
name: ???   # what the tables call it
file: ???   # the estimate, on the scale of the exported data
key: null   # its variable, where the file holds several
seconds: null   # the wall time that it took there, for the tables

# Pore shapes of twelve dry sandstones (synthetic; see data/README.md).
data: {file: data/sandstones.csv}
model:
  name: kuster_toksoz
  spectrum: parametric    # or binned
  minerals: {clay: column, quartz: rest}
output: results/kuster_toksoz.h5

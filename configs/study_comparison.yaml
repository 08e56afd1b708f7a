# Which model do the data prefer? These were made by Kuster-Toksöz.
data: {file: data/sandstones.csv}
model: {name: stress_sensitivity}
study:
  comparison:
    models:
      spectrum: {}
      exponential: {model: {closure: exponential}}
      one D: {model: {name: empirical, D: shared}}
      two D: {model: {name: empirical, D: separate}}
      Kuster-Toksoz: {model: {name: kuster_toksoz, minerals: {clay: column, quartz: rest}}}
output: results/study_comparison.h5

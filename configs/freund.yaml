# Synthetic curves, drawn from 86 published fits. Their θc is that of the velocity form.
data: {file: data/freund_curves.csv}
model:
  name: stress_sensitivity
  form: velocity
  # The curves were drawn from this law, and not from rocks.
  closure: exponential
noise:
  vp: {scatter: 0.1%, offset: 0}
  vs: {scatter: 0.1%, offset: 0}
output: results/freund.h5

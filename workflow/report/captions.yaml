# By drawing function in vbd.figures.
maps.phase_diagram: >-
  The three regimes. Unimodal: the survivors' distribution never rises with n. Otherwise
  quasi-steady if the slowest decay rate λ1 is at most α, and bimodal if it is larger.
maps.extinction_time: >-
  The mean time to extinction from the quasi-stationary distribution, 1/λ1, in the time unit of
  the rates. For vBD that is the division period.
maps.best_method: >-
  The approximation nearest to the exact quasi-stationary distribution, by Hellinger distance.
maps.hellinger: >-
  Hellinger distance of the {method} approximation from the exact quasi-stationary distribution:
  0 is identical and 1 is disjoint. All methods share one colour scale.
paper.figure1: >-
  The model. A: a cell divides only into an empty place, and a lost cell leaves one. B: the rate
  equation settles at Nφ*, while single niches die out, and so the mean over many runs falls.
paper.figure2: >-
  Exact behaviour. A: the chain of states. B: λ1 and the relative gap to λ2, with log10 λ1 inset.
  C to E: the distribution over time in each regime, from the state nearest above Nφ*; dots mark
  the extinct state, and the insets condition on survival. F: the phase diagram.
paper.figure3: >-
  The approximations. A to C: each against the exact quasi-stationary distribution, one panel for
  each regime; curves that leave a panel are cut off. D: Hellinger distance, with a log scale inset.
paper.figure4: >-
  Hellinger distance of four approximations over the grid, with the edges of the regimes.
paper.figure5: >-
  λ1 estimated from each approximation. A: from the flux into extinction, which rests on f(1)
  alone and is missing where that was clipped. B: from the mean passage time, which averages over
  all states. Insets show each estimate's error over all φ*.
paper.expansion_order: >-
  Accuracy of the renormalized system-size expansion against its order. The series is asymptotic:
  higher orders help far from extinction, at large Nφ*², and harm near it. An order
  is missing where it gives no positive weight at all.
paper.niche_lifetimes: >-
  Extinction times of niches with a known mean cell number. At each φ*, N is the whole number
  nearest to cells/φ*, which makes the steps. Bands span the division periods.
dynamics.transients: >-
  One point over time. A to C: moments over all runs and over survivors, with the rate equation
  and its linear-noise variance. D: the chance of survival, with quantiles of the extinction time.
  E: distributions, with the extinct state as a dot. F: the same, given survival.
dynamics.clones: >-
  The clone of one labelled cell, under the model and under the critical birth-death process.
  A: sizes. B: sizes of surviving clones over their mean; the critical process tends to one
  exponential curve, and a limit on space bends away from it. C: that mean.
fits.fit: >-
  Left: the counts and each fitted model, with its AIC above the best. Right: the likelihood of
  vBD over the phase diagram. The solid contour spans the 95% intervals of N and φ*.
fits.power: >-
  The share of simulated experiments in which vBD leads each rival by 4 or more in AIC, when vBD
  is true. The grey line marks 80%. Only the first twelve groups are drawn.

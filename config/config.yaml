# Regenerates and audits García-Tejera, Schumacher and Grima (2022). docs/config.md has every key.
name: paper
grid:
  N: {start: 2, stop: 200, step: 1}
  phi_star: {start: 0.005, stop: 0.995, step: 0.005}
methods: [qss, sse, wkb, lna, hg]
alpha: 0.01

paper:
  N: 100
  # The paper does not give these panels' parameters. Each is printed on its panel.
  regimes: {quasi_steady: 0.4, bimodal: 0.18, unimodal: 0.03}
  figure1: {N: 20, phi_star: 0.45, initial: 4, until: 100, runs: 20000, seed: 1}
  niches:
    - {name: Intestinal crypt, cells: [4, 5, 6], division_period: [24 h, 30 h]}
    - {name: Blood stem cells, cells: 100, division_period: 40 weeks}

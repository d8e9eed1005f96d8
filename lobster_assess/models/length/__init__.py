"""The length model: numbers by region, class and size, carried from season to season.

In each season, spawners may be counted; then come deaths, growth, maturation and recruitment (`dynamics/step.py`):

    Z = m M + sum over fleets of F S (K + (1 - K) d)
    N' = (N exp(-Z)) G + R

m is the season's share of M, S is selectivity, K retention, d the mortality of discards, and G the growth matrix.

| Folder              | What it holds                                                                |
| ------------------- | ---------------------------------------------------------------------------- |
| `processes/`        | Each of those terms, from the parameters                                     |
| `dynamics/`         | The step, and the equilibrium, history and future that are made of it        |
| `likelihoods/`      | Each kind of data, with its prediction, its likelihood and its simulator     |
| `reference_points/` | MSY, F at a share of spawners per recruit, and the overfishing limit         |
| `outputs/`          | What a set of parameters says of the stock, and of the fit                   |

What a stock has of each is its `Structure` (`stock/structure`), which is settled before anything is traced.
"""

"""For few heavy points: column generation on the set partitioning model.

    minimise sum_t c[t] z[t]  such that  sum_t a[i, t] z[t] = 1 for each point i,  sum_t z[t] = k

A column t is a connected territory within the limits, and c[t] its cost at its best site
(Mehrotra, Johnson and Nemhauser 1998). The duals come from an entropic smoothing of the master
problem, and pricing is heuristic. Columns that are priced apart seldom fit together, so a dive
fixes some, and prices more on the points that they leave. A beam search completes the plans.
On a whole map, branch and price with exact pricing then proves a bound.
"""

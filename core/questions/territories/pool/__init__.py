"""For few heavy points: collects whole territories that keep the limits, and fits some together.

This is column generation on the set partitioning model of Mehrotra, Johnson and Nemhauser (1998).
Each point has a price, from a smoothed dual of that model. New territories are the best variations
of those that the prices favour, and a beam search looks for the cheapest that cover each point
once. Territories that are found apart seldom fit exactly. So a dive holds some of them, and looks
for more in what they leave.
"""

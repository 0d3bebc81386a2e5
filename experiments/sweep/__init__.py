"""Many runs of train and evaluate: planned from a file, stored one by one, and summarised.

A *case* is a scenario at one point of a grid of values. A *contender* is a learner or a plain rule,
with one choice of options. A *run* trains and judges one contender on one case from one seed, and a
*group* is all the seeds of such a pair.
"""

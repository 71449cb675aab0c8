"""Which model to deliver: the policy, the cost, the search and the advice."""

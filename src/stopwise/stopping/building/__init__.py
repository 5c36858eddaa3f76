"""From options that have each been checked, the request and the rule. Internal."""

"""The rules that tie one look to another: slews, and the resources that looks use up."""

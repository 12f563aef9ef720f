"""Why each unplanned request was left out."""

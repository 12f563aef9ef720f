"""What each kind of request wants, compiled to options and legs."""

"""F and t with a variance that is robust by subject, for gaps and dropout."""

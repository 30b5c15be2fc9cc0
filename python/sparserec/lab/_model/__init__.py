"""The words of the lab: designs with names, the headers of tables, and plates on paper."""
